package gpu

// sizes holds the numbers that a session's kernels have left on the device.
type sizes struct{}
