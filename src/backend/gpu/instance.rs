//! Loads the graphics drivers, without letting them look for a display.

/// The percentage of the driver's memory budget that may be used. Beyond the budget a driver pages, and is very slow.
const MEMORY_BUDGET: u8 = 95;

/// An instance of each back end that `WGPU_BACKEND` allows.
pub(super) fn open() -> wgpu::Instance {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // A debug build would otherwise turn the shader optimiser off, and test other code than users run.
    descriptor.flags = wgpu::InstanceFlags::empty();
    descriptor.memory_budget_thresholds.for_resource_creation = Some(MEMORY_BUDGET);
    // wgpu would take any dxcompiler.dll on the path, and then hide adapters that lack shader model 6.
    descriptor.backend_options.dx12.shader_compiler = wgpu::Dx12Compiler::Fxc;
    headless(descriptor.with_env())
}

/// Given the extensions for windows, Mesa's device-select layer asks Wayland and X for the desktop's GPU. Their client
/// libraries print to standard error where there is no desktop. Vulkan is the only back end on Linux.
#[cfg(target_os = "linux")]
fn headless(descriptor: wgpu::InstanceDescriptor) -> wgpu::Instance {
    use wgpu::hal::{api, vulkan};

    let for_windows = [c"VK_KHR_wayland_surface", c"VK_KHR_xcb_surface", c"VK_KHR_xlib_surface"];
    let mut builder = wgpu::wgc::instance::InstanceBuilder::new("wgpu", descriptor, None);
    builder.try_add_custom_hal(api::Vulkan, |descriptor| {
        let leave_out = |arguments: vulkan::CreateInstanceCallbackArgs<'_, '_, '_>| {
            arguments.extensions.retain(|name| !for_windows.contains(name));
        };
        // SAFETY: wgpu asks that no extension be removed, in case it relies on one. These three are optional to it, and
        // absent from drivers without a window system: it keeps the edited list, and looks them up there only to create a
        // surface, which Dikin never does.
        unsafe { vulkan::Instance::init_with_callback(descriptor, Some(Box::new(leave_out))) }
    });
    wgpu::Instance::from_core(builder.build())
}

#[cfg(not(target_os = "linux"))]
fn headless(descriptor: wgpu::InstanceDescriptor) -> wgpu::Instance {
    wgpu::Instance::new(descriptor)
}
