// A libvulkan.so.1 that drops every pipeline barrier, and passes all else to the loader at the path LOADER.
// The validation layer lies behind the loader, so it sees a program that does not synchronise.

#include <dlfcn.h>
#include <string.h>

typedef void (*Function)(void);
typedef Function (*Lookup)(void *owner, const char *name);

static Lookup look_up_in_device;

static void do_nothing(void) {}

static Function get_device_function(void *device, const char *name) {
    Function function = look_up_in_device(device, name);
    return function && strstr(name, "vkCmdPipelineBarrier") ? do_nothing : function;
}

Function vkGetInstanceProcAddr(void *instance, const char *name) {
    Lookup look_up = (Lookup)dlsym(dlopen(LOADER, RTLD_NOW), "vkGetInstanceProcAddr");
    Function function = look_up(instance, name);
    if (!function || strcmp(name, "vkGetDeviceProcAddr")) return function;
    look_up_in_device = (Lookup)function;
    return (Function)get_device_function;
}
