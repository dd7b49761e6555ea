package cuda

import (
	"fmt"
	"runtime"
	"unsafe"

	"github.com/sprinkledb/sprinkle/gpu/driver"
)

// Values from NVIDIA's cuda.h, under its names without the CU_ prefix.
const (
	deviceAttributeIntegrated             = 18
	deviceAttributeComputeCapabilityMajor = 75
	deviceAttributeComputeCapabilityMinor = 76
	funcAttributeMaxThreadsPerBlock       = 0

	jitErrorLogBuffer          = 5
	jitErrorLogBufferSizeBytes = 6

	launchParamEnd           = 0
	launchParamBufferPointer = 1
	launchParamBufferSize    = 2

	streamNonBlocking = 1

	errorOutOfMemory = 2 // CUDA_ERROR_OUT_OF_MEMORY
)

// fatal reports whether cuda.h says of a result that the process must be started again:
// an error in a kernel, or a kernel that ran for too long.
func fatal(result uint32) bool {
	const illegalAddress, launchTimeout, assert, hardwareStackError, launchFailed = 700, 702, 710, 714, 719
	return result == illegalAddress || result == launchTimeout || result == assert || hardwareStackError <= result && result <= launchFailed
}

// Library loads NVIDIA's driver library, or the one at path if that is not empty.
func Library(path string) (*driver.Library, error) {
	paths := []string{"libcuda.so.1"}
	switch {
	case path != "":
		paths = []string{path}
	case runtime.GOOS == "windows":
		paths = []string{"nvcuda.dll"}
	}
	// A name without its _v2 is an older function, with 32-bit sizes. These need CUDA 11.0.
	return driver.Load(paths, []string{
		"cuInit", "cuDriverGetVersion", "cuGetErrorName",
		"cuDeviceGetCount", "cuDeviceGet", "cuDeviceGetName", "cuDeviceTotalMem_v2", "cuDeviceGetAttribute",
		"cuDevicePrimaryCtxRetain", "cuDevicePrimaryCtxRelease_v2", "cuCtxPushCurrent_v2", "cuCtxPopCurrent_v2",
		"cuStreamCreate", "cuStreamSynchronize", "cuStreamDestroy_v2",
		"cuModuleLoadDataEx", "cuModuleUnload", "cuModuleGetFunction", "cuFuncGetAttribute", "cuLaunchKernel",
		"cuMemAlloc_v2", "cuMemFree_v2", "cuMemGetInfo_v2", "cuMemHostAlloc", "cuMemFreeHost", "cuMemcpyHtoDAsync_v2", "cuMemcpyDtoHAsync_v2",
		"cuEventCreate", "cuEventRecord", "cuEventElapsedTime", "cuEventDestroy_v2",
	})
}

type api struct{ library *driver.Library }

// call calls a function that returns a CUresult.
//
//go:uintptrescapes
func (a api) call(function string, args ...uintptr) error {
	switch result := uint32(a.library.Call(function, args...)); {
	case result == 0:
		return nil
	case fatal(result):
		return fmt.Errorf("%s: %s (%d); %w", function, a.errorName(result), result, driver.ErrLost)
	case result == errorOutOfMemory:
		return fmt.Errorf("%s: %w", function, driver.ErrOutOfMemory)
	default:
		return fmt.Errorf("%s: %s (%d)", function, a.errorName(result), result)
	}
}

func (a api) errorName(result uint32) string {
	var name *byte
	if uint32(a.library.Call("cuGetErrorName", uintptr(result), uintptr(unsafe.Pointer(&name)))) != 0 || name == nil {
		return "CUDA error"
	}
	n := 0
	for *(*byte)(unsafe.Add(unsafe.Pointer(name), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(name, n))
}
