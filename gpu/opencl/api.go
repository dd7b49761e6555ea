package opencl

import (
	"fmt"
	"runtime"

	"github.com/sprinkledb/sprinkle/gpu/driver"
)

// Values from Khronos's CL/cl.h, under its names without the CL_ prefix.
const (
	platformName = 0x0902

	deviceTypeCPU = 1 << 1
	deviceTypeAll = 0xFFFFFFFF

	deviceType              = 0x1000
	deviceMaxWorkItemSizes  = 0x1005
	deviceMaxMemAllocSize   = 0x1010
	deviceGlobalMemSize     = 0x101F
	deviceEndianLittle      = 0x1026
	deviceAvailable         = 0x1027
	deviceCompilerAvailable = 0x1028
	deviceName              = 0x102B
	deviceVendor            = 0x102C
	driverVersion           = 0x102D
	deviceVersion           = 0x102F
	devicePlatform          = 0x1031
	deviceHostUnifiedMemory = 0x1035

	contextPlatform       = 0x1084
	queueProfilingEnable  = 1 << 1
	memReadWrite          = 1 << 0
	memAllocHostPtr       = 1 << 4
	mapRead, mapWrite     = 1 << 0, 1 << 1
	nonBlocking, blocking = 0, 1

	programBinarySizes  = 0x1165
	programBinaries     = 0x1166
	programBuildLog     = 0x1183
	kernelWorkGroupSize = 0x11B0

	profilingCommandStart = 0x1282
	profilingCommandEnd   = 0x1283
)

// status is a cl_int result.
type status int32

const (
	deviceNotFound             status = -1
	memObjectAllocationFailure status = -4
	outOfResources             status = -5
	platformNotFound           status = -1001 // CL_PLATFORM_NOT_FOUND_KHR, in CL/cl_ext.h
)

func (s status) Error() string {
	name, ok := map[status]string{
		deviceNotFound:             "CL_DEVICE_NOT_FOUND",
		-2:                         "CL_DEVICE_NOT_AVAILABLE",
		-3:                         "CL_COMPILER_NOT_AVAILABLE",
		memObjectAllocationFailure: "CL_MEM_OBJECT_ALLOCATION_FAILURE",
		outOfResources:             "CL_OUT_OF_RESOURCES",
		-6:                         "CL_OUT_OF_HOST_MEMORY",
		-7:                         "CL_PROFILING_INFO_NOT_AVAILABLE",
		-11:                        "CL_BUILD_PROGRAM_FAILURE",
		-14:                        "CL_EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST",
		-30:                        "CL_INVALID_VALUE",
		-36:                        "CL_INVALID_COMMAND_QUEUE",
		-51:                        "CL_INVALID_ARG_SIZE",
		-52:                        "CL_INVALID_KERNEL_ARGS",
		-54:                        "CL_INVALID_WORK_GROUP_SIZE",
		-61:                        "CL_INVALID_BUFFER_SIZE",
	}[s]
	if !ok {
		name = "OpenCL error"
	}
	return fmt.Sprintf("%s (%d)", name, int32(s))
}

// Is makes a buffer that could not be given memory a driver.ErrOutOfMemory, whichever call finds that.
func (s status) Is(target error) bool {
	return s == memObjectAllocationFailure && target == driver.ErrOutOfMemory
}

// Library loads the system's OpenCL library, or the one at path if that is not empty.
func Library(path string) (*driver.Library, error) {
	paths := []string{"libOpenCL.so.1", "libOpenCL.so"}
	switch {
	case path != "":
		paths = []string{path}
	case runtime.GOOS == "windows":
		paths = []string{"OpenCL.dll"}
	case runtime.GOOS == "darwin":
		paths = []string{"/System/Library/Frameworks/OpenCL.framework/OpenCL"}
	}
	return driver.Load(paths, []string{
		"clGetPlatformIDs", "clGetPlatformInfo", "clGetDeviceIDs", "clGetDeviceInfo",
		"clCreateContext", "clReleaseContext", "clCreateCommandQueue", "clReleaseCommandQueue",
		"clCreateProgramWithSource", "clCreateProgramWithBinary", "clBuildProgram",
		"clGetProgramBuildInfo", "clGetProgramInfo", "clReleaseProgram",
		"clCreateKernel", "clGetKernelWorkGroupInfo", "clSetKernelArg", "clReleaseKernel",
		"clCreateBuffer", "clReleaseMemObject", "clEnqueueWriteBuffer", "clEnqueueReadBuffer",
		"clEnqueueMapBuffer", "clEnqueueUnmapMemObject", "clEnqueueNDRangeKernel", "clFlush", "clFinish",
		"clWaitForEvents", "clGetEventProfilingInfo", "clReleaseEvent",
	})
}

type api struct{ library *driver.Library }

// call calls a function that returns a status.
//
//go:uintptrescapes
func (a api) call(function string, args ...uintptr) error {
	return check(function, status(a.library.Call(function, args...)))
}

func check(function string, s status) error {
	if s != 0 {
		return fmt.Errorf("%s: %w", function, s)
	}
	return nil
}
