//! Valid SPIR-V for Vulkan.
//!
//! naga 31 gives every array a stride, which Vulkan forbids in workgroup memory (VUID-StandaloneSpirv-None-10684),
//! and a driver may refuse such a module. So Dikin calls naga itself, drops those strides and hands wgpu the result.

use naga::back::spv;
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ValidationFlags, Validator};

const HEADER_WORDS: usize = 5;
// An instruction's first word holds its length above its opcode.
const TYPE_ARRAY: u32 = 4 << 16 | 28;
const TYPE_POINTER: u32 = 4 << 16 | 32;
const DECORATE_WITH_NUMBER: u32 = 4 << 16 | 71;
const WORKGROUP: u32 = 4;
const ARRAY_STRIDE: u32 = 6;

/// Builds the module for Vulkan. Returns `None` on other back ends, and if the source has an error; wgpu then compiles
/// the source itself, and reports the error.
pub(crate) fn module(device: &wgpu::Device, label: Option<&str>, source: &str) -> Option<wgpu::ShaderModule> {
    if device.adapter_info().backend != wgpu::Backend::Vulkan {
        return None;
    }
    let entry_point = wgpu::PassthroughShaderEntryPoint { name: "main".into(), workgroup_size: Default::default() };
    let descriptor = wgpu::ShaderModuleDescriptorPassthrough {
        label,
        entry_points: vec![entry_point].into(),
        spirv: Some(translate(source, device.features())?.into()),
        ..Default::default()
    };
    // SAFETY: naga has validated the module, and no index can leave its array or buffer. The tests hold every kernel
    // to its layout and the default limits. Every loop counts towards a bound from its work list, so all end.
    Some(unsafe { device.create_shader_module_passthrough(descriptor) })
}

/// Translates WGSL to SPIR-V 1.0, which every Vulkan driver accepts.
pub(crate) fn translate(source: &str, features: wgpu::Features) -> Option<Vec<u32>> {
    let module = naga::front::wgsl::parse_str(source).ok()?;
    let mut capabilities = Capabilities::all();
    capabilities.set(Capabilities::FLOAT64, features.contains(wgpu::Features::SHADER_F64));
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).ok()?;
    let options = spv::Options {
        flags: spv::WriterFlags::empty(),
        // The driver keeps accesses within buffers, since wgpu turns on `robustBufferAccess`.
        bounds_check_policies: BoundsCheckPolicies { index: BoundsCheckPolicy::Restrict, ..Default::default() },
        // As on the other back ends; `Gpu::compile` gives the reasons.
        force_loop_bounding: false,
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        ..Default::default()
    };
    Some(without_workgroup_strides(&spv::write_vec(&module, &info, &options, None).ok()?))
}

/// Removes the strides of the array types in workgroup memory. A buffer needs its strides, so no kernel may use the
/// same array type in both.
fn without_workgroup_strides(words: &[u32]) -> Vec<u32> {
    let (header, mut rest) = words.split_at(HEADER_WORDS);
    let mut instructions: Vec<&[u32]> =
        std::iter::from_fn(|| rest.split_off(..(rest.first()? >> 16) as usize)).collect();
    let mut shared = Vec::new();
    // A type is declared before its uses, so this meets each array before its element.
    for instruction in instructions.iter().rev() {
        match **instruction {
            [TYPE_POINTER, _, WORKGROUP, target] => shared.push(target),
            [TYPE_ARRAY, id, element, _] if shared.contains(&id) => shared.push(element),
            _ => {}
        }
    }
    instructions.retain(|words| !matches!(words, [DECORATE_WITH_NUMBER, id, ARRAY_STRIDE, _] if shared.contains(id)));
    [header, &instructions.concat()].concat()
}
