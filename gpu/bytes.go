package gpu

import "unsafe"

// bytesOf returns the memory of words. Host and device are both little-endian.
func bytesOf[T uint32 | uint64](words []T) []byte {
	var word T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), len(words)*int(unsafe.Sizeof(word)))
}
