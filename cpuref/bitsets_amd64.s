//go:build !noasm

#include "textflag.h"

// The number of bits in each value of four bits.
DATA nibbleBits<>+0(SB)/8, $0x0302020102010100
DATA nibbleBits<>+8(SB)/8, $0x0403030203020201
GLOBL nibbleBits<>(SB), RODATA|NOPTR, $16

// func countCommonAVX2(a, b []uint64) int
TEXT ·countCommonAVX2(SB), NOSPLIT, $0-56
	MOVQ           a_base+0(FP), SI
	MOVQ           a_len+8(FP), CX
	MOVQ           b_base+24(FP), DI
	VBROADCASTI128 nibbleBits<>(SB), Y4
	MOVL           $15, AX
	VMOVD          AX, X5
	VPBROADCASTB   X5, Y5
	VPXOR          Y6, Y6, Y6
	VPXOR          Y0, Y0, Y0
	XORQ           AX, AX
	JMP            test

next:
	VMOVDQU (SI)(AX*8), Y1
	VPAND   (DI)(AX*8), Y1, Y1
	VPSRLW  $4, Y1, Y2
	VPAND   Y5, Y1, Y1
	VPAND   Y5, Y2, Y2
	VPSHUFB Y1, Y4, Y1
	VPSHUFB Y2, Y4, Y2
	VPADDB  Y1, Y2, Y1
	VPSADBW Y6, Y1, Y1
	VPADDQ  Y1, Y0, Y0
	ADDQ    $4, AX

test:
	CMPQ         AX, CX
	JLT          next
	VEXTRACTI128 $1, Y0, X1
	VPADDQ       X1, X0, X0
	VPSHUFD      $0x4e, X0, X1
	VPADDQ       X1, X0, X0
	VMOVQ        X0, AX
	VZEROUPPER
	MOVQ         AX, ret+48(FP)
	RET
