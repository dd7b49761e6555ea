//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// DIFFER adds to Y0 the bits in which the two keys differ, in the 32 bytes from at.
#define DIFFER(at) \
	VMOVDQU (SI)(at*1), Y1     \
	VPXOR   (DI)(at*1), Y1, Y1 \
	VPOR    Y1, Y0, Y0

// func findAVX2(c *Cache, keys [][]byte, values []uint32, misses []Miss) int
TEXT ·findAVX2(SB), NOSPLIT, $0-88
	MOVQ c+0(FP), R8
	MOVQ keys_base+8(FP), R9
	MOVQ values_base+32(FP), R10
	MOVQ misses_base+56(FP), R11
	XORL R12, R12                // the key's position
	JMP  more

key:
	MOVQ (R9), SI
	MOVQ 8(R9), CX
	XORL R13, R13           // the slot
	MOVQ CX, BX
	SUBQ $const_minKey, BX  // where the last word starts
	JLT  miss

	MOVQ    BX, AX
	SHRQ    $1, AX
	MOVQ    (SI)(AX*1), DX
	ROLQ    $13, DX
	ADDQ    (SI), DX
	ADDQ    BX, DX
	MOVQ    BX, AX
	SUBQ    $8, AX
	CMOVQLT R13, AX
	MOVQ    (SI)(AX*1), AX
	ROLQ    $29, AX
	ADDQ    AX, DX
	MOVQ    $0xe7037ed1a0b428db, AX
	XORQ    AX, DX
	MOVQ    $0xa0761d6478bd642f, AX
	XORQ    (SI)(BX*1), AX
	MULQ    DX
	XORL    DX, AX
	ANDL    $((1<<const_slotBits)-1), AX
	MOVL    AX, R13

	SHLL $4, AX
	ADDQ R8, AX
	MOVL entry_size(AX), DX
	CMPQ DX, CX
	JNE  miss
	MOVQ entry_key(AX), DI
	SUBQ $32, CX            // where the last 32 bytes start
	JLT  short

	VMOVDQU (SI), Y0
	VPXOR   (DI), Y0, Y0
	DIFFER(CX)

long:
	// CX falls to 0, and the bytes from there on have been compared.
	XORL    DX, DX
	SUBQ    $32, CX
	CMOVQLT DX, CX
	DIFFER(CX)
	CMPQ    CX, $32
	JGT     long
	VPTEST  Y0, Y0
	JNZ     miss

hit:
	MOVL entry_value(AX), AX
	MOVL AX, (R10)(R12*4)

next:
	ADDQ $24, R9
	INCQ R12

more:
	CMPQ R12, keys_len+16(FP)
	JLT  key
	SUBQ misses_base+56(FP), R11
	SHRQ $3, R11
	MOVQ R11, ret+80(FP)
	VZEROUPPER
	RET

short:
	MOVQ (SI)(BX*1), DX
	CMPQ DX, (DI)(BX*1)
	JNE  miss
	SUBQ $8, BX
	JGT  short
	MOVQ (SI), DX
	CMPQ DX, (DI)
	JEQ  hit

miss:
	MOVL R12, Miss_Position(R11)
	MOVL R13, Miss_slot(R11)
	ADDQ $Miss__size, R11
	JMP  next
