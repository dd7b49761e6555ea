//go:build !noasm

#include "textflag.h"

// The bit that stands for each high nibble of ASCII, then the nibble mask.
DATA consts<>+0(SB)/8, $0x8040201008040201
DATA consts<>+8(SB)/8, $0
DATA consts<>+16(SB)/8, $0x0f0f0f0f0f0f0f0f
GLOBL consts<>(SB), RODATA|NOPTR, $24

// MATCH sets a bit of DX for each of the 32 bytes at SI+AX that is in the set.
#define MATCH \
	VMOVDQU   (SI)(AX*1), Y5 \
	VPSRLW    $4, Y5, Y6     \
	VPAND     Y2, Y6, Y6     \
	VPSHUFB   Y6, Y1, Y6     \
	VPSHUFB   Y5, Y0, Y7     \
	VPAND     Y6, Y7, Y7     \
	VPADDUSB  Y4, Y7, Y7     \
	VPAND     Y3, Y5, Y5     \
	VPOR      Y5, Y7, Y7     \
	VPMOVMSKB Y7, DX

// func indexAVX2(s *Set, b []byte) int
TEXT ·indexAVX2(SB), NOSPLIT, $0-40
	MOVQ           s+0(FP), DI
	MOVQ           b_base+8(FP), SI
	MOVQ           b_len+16(FP), CX
	VBROADCASTI128 (DI), Y0
	VBROADCASTI128 consts<>+0(SB), Y1
	VPBROADCASTQ   consts<>+16(SB), Y2
	VPBROADCASTB   16(DI), Y3
	VPSLLW         $3, Y2, Y4
	VPOR           Y2, Y4, Y4          // 0x7f: adding it sets the top bit of any byte but 0
	XORL           AX, AX
	LEAQ           -32(CX), BX

loop:
	MATCH
	TESTL DX, DX
	JNZ   found
	ADDQ  $32, AX
	CMPQ  AX, BX
	JLT   loop

	// The last block overlaps bytes that are known not to match.
	MOVQ  BX, AX
	MATCH
	TESTL DX, DX
	JNZ   found
	VZEROUPPER
	MOVQ  CX, ret+32(FP)
	RET

found:
	TZCNTL DX, DX
	ADDQ   DX, AX
	VZEROUPPER
	MOVQ   AX, ret+32(FP)
	RET
