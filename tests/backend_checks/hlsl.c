// Compiles HLSL files as wgpu's DX12 back end does: hlsl.exe fxc|dxc LIBRARY FILE...
//
// For each file it prints a line "@accepted" or "@refused", and then what the compiler said.

#include <windows.h>

#include <d3dcommon.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void fail(const char *what, const char *subject) {
    fprintf(stderr, "%s %s (error %lu)\n", what, subject, GetLastError());
    exit(2);
}

static void *entry(HMODULE library, const char *name) {
    void *address = (void *)GetProcAddress(library, name);
    if (!address) fail("the library has no", name);
    return address;
}

static char *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END)) fail("cannot open", path);
    *size = ftell(file);
    rewind(file);
    char *text = malloc(*size);
    if (!text || fread(text, 1, *size, file) != *size) fail("cannot read", path);
    fclose(file);
    return text;
}

static void report(BOOL is_accepted, ID3DBlob *messages) {
    puts(is_accepted ? "@accepted" : "@refused");
    if (messages) {
        int length = messages->lpVtbl->GetBufferSize(messages);
        printf("%.*s\n", length, (const char *)messages->lpVtbl->GetBufferPointer(messages));
    }
}

static void compile_with_fxc(HMODULE library, const char *text, size_t size) {
    const UINT strictness = 1 << 11;
    HRESULT (*compile)(const void *text, SIZE_T size, const char *name, void *macros, void *includes,
                       const char *entry_point, const char *target, UINT flags, UINT effect_flags, ID3DBlob **code,
                       ID3DBlob **messages) = entry(library, "D3DCompile");
    ID3DBlob *code = NULL, *messages = NULL;
    HRESULT status = compile(text, size, "shader", NULL, NULL, "main", "cs_5_1", strictness, 0, &code, &messages);
    report(SUCCEEDED(status), messages);
}

// MinGW has no header for DXC, so these are the first methods of IDxcResult and IDxcCompiler3.
// An IDxcBlob is laid out as an ID3DBlob.
typedef struct {
    struct {
        void *of_unknown[3];
        HRESULT (*GetStatus)(void *self, HRESULT *status);
        void *GetResult;
        HRESULT (*GetErrorBuffer)(void *self, ID3DBlob **messages);
    } *methods;
} DxcResult;

typedef struct {
    const void *text;
    SIZE_T size;
    UINT encoding;
} DxcBuffer;

typedef struct {
    struct {
        void *of_unknown[3];
        HRESULT (*Compile)(void *self, const DxcBuffer *source, const wchar_t **arguments, UINT32 count, void *includes,
                           const GUID *wanted, DxcResult **result);
    } *methods;
} DxcCompiler;

static const GUID COMPILER_CLASS = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const GUID COMPILER_INTERFACE = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const GUID RESULT_INTERFACE = {0x58346cda, 0xdde7, 0x4497, {0x94, 0x61, 0x6f, 0x87, 0xaf, 0x5e, 0x06, 0x59}};

static void compile_with_dxc(HMODULE library, const char *text, size_t size) {
    HRESULT (*create)(const GUID *, const GUID *, DxcCompiler **) = entry(library, "DxcCreateInstance");
    const wchar_t *arguments[] = {L"-E", L"main", L"-T", L"cs_6_0", L"-HV", L"2018", L"-no-warnings", L"-Ges"};
    DxcBuffer source = {text, size, CP_UTF8};
    DxcCompiler *compiler;
    DxcResult *result;
    HRESULT status;
    ID3DBlob *messages = NULL;
    if (FAILED(create(&COMPILER_CLASS, &COMPILER_INTERFACE, &compiler)) ||
        FAILED(compiler->methods->Compile(compiler, &source, arguments, ARRAYSIZE(arguments), NULL, &RESULT_INTERFACE,
                                          &result)) ||
        FAILED(result->methods->GetStatus(result, &status)) ||
        FAILED(result->methods->GetErrorBuffer(result, &messages))) {
        fail("cannot run", "DXC");
    }
    // wgpu takes any message from DXC for an error.
    BOOL is_silent = !messages || !messages->lpVtbl->GetBufferSize(messages) ||
                     !*(const char *)messages->lpVtbl->GetBufferPointer(messages);
    report(SUCCEEDED(status) && is_silent, messages);
}

int main(int count, char **arguments) {
    if (count < 3) fail("usage:", "hlsl.exe fxc|dxc LIBRARY FILE...");
    HMODULE library = LoadLibraryA(arguments[2]);
    if (!library) fail("cannot load", arguments[2]);
    for (int index = 3; index < count; index++) {
        size_t size;
        char *text = read_file(arguments[index], &size);
        (strcmp(arguments[1], "fxc") ? compile_with_dxc : compile_with_fxc)(library, text, size);
        free(text);
    }
    return 0;
}
