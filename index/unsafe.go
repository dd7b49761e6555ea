package index

import "unsafe"

// Number is an element of a flat array in a store. Arrays are used in place, so
// the processor must be little-endian.
type Number interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64 | ~float64
}

// View returns bytes, which must be aligned for T, as numbers.
func View[T Number](b []byte) []T {
	n := len(b) / int(unsafe.Sizeof(T(0)))
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), n)
}

// Bytes returns the bytes of numbers.
func Bytes[T Number](numbers []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(numbers))), len(numbers)*int(unsafe.Sizeof(T(0))))
}
