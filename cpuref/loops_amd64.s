//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// These routines stay inside their buffers whatever the lists hold, since a
// damaged store may hand them lists that are not sorted.

DATA iota<>+0(SB)/8, $0x0000000100000000
DATA iota<>+8(SB)/8, $0x0000000300000002
DATA iota<>+16(SB)/8, $0x0000000500000004
DATA iota<>+24(SB)/8, $0x0000000700000006
GLOBL iota<>(SB), RODATA|NOPTR, $32

// MATCH sets the lanes of Y2 where Y0 equals any lane of Y1. It uses Y1, Y3 and Y4.
#define TURNS \
	VPSHUFD  $0x39, Y1, Y3; \
	VPSHUFD  $0x4e, Y1, Y4; \
	VPCMPEQD Y0, Y3, Y3;    \
	VPCMPEQD Y0, Y4, Y4;    \
	VPOR     Y3, Y4, Y4;    \
	VPSHUFD  $0x93, Y1, Y3; \
	VPCMPEQD Y0, Y3, Y3;    \
	VPOR     Y3, Y4, Y4;    \
	VPOR     Y4, Y2, Y2

#define MATCH \
	VPCMPEQD   Y0, Y1, Y2;     \
	TURNS;                     \
	VPERM2I128 $1, Y1, Y1, Y1; \
	VPCMPEQD   Y0, Y1, Y3;     \
	VPOR       Y3, Y2, Y2;     \
	TURNS

// PACK puts in Y3 the order that brings the lanes set in Y2 to the front, and their number in AX.
#define PACK(table) \
	VMOVMSKPS Y2, AX;            \
	VPMOVZXBD (table)(AX*8), Y3; \
	POPCNTL   AX, AX

// FIRST sets the first count lanes of y, whose low half is x. Y7 holds iota.
#define FIRST(count, x, y) \
	VMOVD        count, x; \
	VPBROADCASTD x, y;     \
	VPCMPGTD     Y7, y, y

// RUN loads the start and length of the run of row CX, and asks for the run eight rows on. It uses AX and R13.
#define RUN(r, start, length) \
	MOVQ runs_hi(r), length;        \
	MOVL (length)(CX*4), length;    \
	MOVQ runs_neighbours(r), start; \
	MOVQ runs_lo(r), AX;            \
	MOVL 32(AX)(CX*4), R13;         \
	PREFETCHT0 (start)(R13*4);      \
	PREFETCHT0 64(start)(R13*4);    \
	MOVL (AX)(CX*4), AX;            \
	SUBQ AX, length;                \
	LEAQ (start)(AX*4), start

// func mergeAVX2(dst, a, b []index.ID) (n, i, j int)
TEXT ·mergeAVX2(SB), NOSPLIT, $0-96
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), R8
	MOVQ a_base+24(FP), SI
	MOVQ a_len+32(FP), R9
	MOVQ b_base+48(FP), DX
	MOVQ b_len+56(FP), R10
	LEAQ ·packOrder(SB), R11
	SUBQ $8, R8
	SUBQ $8, R9
	SUBQ $8, R10
	XORQ R12, R12 // n
	XORQ BX, BX   // i
	XORQ CX, CX   // j

loop:
	CMPQ    BX, R9
	JGT     done
	CMPQ    CX, R10
	JGT     done
	CMPQ    R12, R8
	JGT     done
	VMOVDQU (SI)(BX*4), Y0
	VMOVDQU (DX)(CX*4), Y1
	MATCH
	PACK(R11)
	VPERMD  Y0, Y3, Y0
	VMOVDQU Y0, (DI)(R12*4)
	ADDQ    AX, R12
	MOVL    28(SI)(BX*4), AX
	CMPL    AX, 28(DX)(CX*4)
	LEAQ    8(BX), AX
	LEAQ    8(CX), R13
	CMOVQLS AX, BX
	CMOVQCC R13, CX
	JMP     loop

done:
	VZEROUPPER
	MOVQ R12, n+72(FP)
	MOVQ BX, i+80(FP)
	MOVQ CX, j+88(FP)
	RET

// func filterBitmapAVX2(b *bitmap, values, tags []index.ID) int
TEXT ·filterBitmapAVX2(SB), NOSPLIT, $0-64
	MOVQ         b+0(FP), AX
	MOVQ         values_base+8(FP), SI
	MOVQ         values_len+16(FP), R9
	MOVQ         tags_base+32(FP), DI
	LEAQ         ·packOrder(SB), R11
	MOVQ         bitmap_words(AX), DX
	MOVQ         (bitmap_words+8)(AX), BX
	VMOVD        BX, X8
	VPBROADCASTD X8, Y8
	VPBROADCASTD bitmap_first(AX), Y9
	VPBROADCASTD bitmap_shift(AX), Y10
	VPCMPEQD     Y11, Y11, Y11
	VPSRLD       $27, Y11, Y12 // 31
	XORQ         CX, CX
	XORQ         R12, R12

loop:
	CMPQ       CX, R9
	JGE        done
	VMOVDQU    (SI)(CX*4), Y0
	VMOVDQU    (DI)(CX*4), Y1
	VPSRLD     $5, Y0, Y4
	VPSUBD     Y9, Y4, Y4
	VPSLLVD    Y10, Y4, Y4
	VPCMPGTD   Y4, Y8, Y5      // word < len(words)
	VPCMPGTD   Y11, Y4, Y6     // word > -1
	VPAND      Y6, Y5, Y5
	VPXOR      Y2, Y2, Y2
	VPGATHERDD Y5, (DX)(Y4*4), Y2
	VPANDN     Y12, Y0, Y4     // 31 - bit
	VPSLLVD    Y4, Y2, Y2
	PACK(R11)
	VPERMD     Y0, Y3, Y0
	VPERMD     Y1, Y3, Y1
	VMOVDQU    Y0, (SI)(R12*4)
	VMOVDQU    Y1, (DI)(R12*4)
	ADDQ       AX, R12
	ADDQ       $8, CX
	JMP        loop

done:
	VZEROUPPER
	MOVQ R12, ret+56(FP)
	RET

// func mergeRowsAVX2(a, b *runs, row, rows int, out *matches, n int) (next, end int)
//
// Each vector of the first run is compared with every vector of the second.
// For short runs that costs less than the branches of a merge.
TEXT ·mergeRowsAVX2(SB), NOSPLIT, $0-64
	MOVQ    row+16(FP), CX
	MOVQ    out+32(FP), AX
	MOVQ    matches_values(AX), DI
	MOVQ    matches_rows(AX), R8
	MOVQ    n+40(FP), R12
	LEAQ    ·packOrder(SB), R11
	VMOVDQU iota<>(SB), Y7

row:
	CMPQ         CX, rows+24(FP)
	JGE          done
	CMPQ         R12, $(const_batchRows-const_shortRun)
	JGT          done
	MOVQ         a+0(FP), BX
	RUN(BX, SI, R9)
	MOVQ         b+8(FP), BX
	RUN(BX, DX, R10)
	CMPQ         R9, $const_shortRun
	JHI          done
	CMPQ         R10, $const_shortRun
	JHI          done
	VMOVD        CX, X8
	VPBROADCASTD X8, Y8

outer:
	FIRST(R9, X5, Y5)
	VPMASKMOVD (SI), Y5, Y0
	VPXOR      Y9, Y9, Y9
	MOVQ       DX, BX
	MOVQ       R10, R13

inner:
	// Lanes past the end load as 0, which is no ID.
	FIRST(R13, X6, Y6)
	VPMASKMOVD (BX), Y6, Y1
	MATCH
	VPOR       Y2, Y9, Y9
	ADDQ       $32, BX
	SUBQ       $8, R13
	JGT        inner

	VPAND   Y5, Y9, Y2
	PACK(R11)
	VPERMD  Y0, Y3, Y0
	VMOVDQU Y0, (DI)(R12*4)
	VMOVDQU Y8, (R8)(R12*4)
	ADDQ    AX, R12
	ADDQ    $32, SI
	SUBQ    $8, R9
	JGT     outer
	INCQ    CX
	JMP     row

done:
	VZEROUPPER
	MOVQ CX, next+48(FP)
	MOVQ R12, end+56(FP)
	RET

// func copyRowsAVX2(a *runs, row, rows int, out *matches, n int) (next, end int)
TEXT ·copyRowsAVX2(SB), NOSPLIT, $0-56
	MOVQ    a+0(FP), BX
	MOVQ    row+8(FP), CX
	MOVQ    out+24(FP), AX
	MOVQ    matches_values(AX), DI
	MOVQ    matches_rows(AX), R8
	MOVQ    n+32(FP), R12
	VMOVDQU iota<>(SB), Y7

row:
	CMPQ         CX, rows+16(FP)
	JGE          done
	CMPQ         R12, $(const_batchRows-const_shortRun)
	JGT          done
	RUN(BX, SI, R9)
	CMPQ         R9, $const_shortRun
	JHI          done
	VMOVD        CX, X8
	VPBROADCASTD X8, Y8
	MOVQ         R12, R13
	ADDQ         R9, R12

vector:
	FIRST(R9, X5, Y5)
	VPMASKMOVD (SI), Y5, Y0
	VMOVDQU    Y0, (DI)(R13*4)
	VMOVDQU    Y8, (R8)(R13*4)
	ADDQ       $32, SI
	ADDQ       $8, R13
	SUBQ       $8, R9
	JGT        vector
	INCQ       CX
	JMP        row

done:
	VZEROUPPER
	MOVQ CX, next+40(FP)
	MOVQ R12, end+48(FP)
	RET
