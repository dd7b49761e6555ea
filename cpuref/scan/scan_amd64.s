//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// The bit that stands for each high nibble of ASCII, then the nibble mask.
DATA consts<>+0(SB)/8, $0x8040201008040201
DATA consts<>+8(SB)/8, $0
DATA consts<>+16(SB)/8, $0x0f0f0f0f0f0f0f0f
GLOBL consts<>(SB), RODATA|NOPTR, $24

// TABLES loads the set at DI for MATCH. Y4 is 0x7f: adding it sets the top bit of any byte but 0.
#define TABLES \
	VBROADCASTI128 (DI), Y0            \
	VBROADCASTI128 consts<>+0(SB), Y1  \
	VPBROADCASTQ   consts<>+16(SB), Y2 \
	VPBROADCASTB   16(DI), Y3          \
	VPSLLW         $3, Y2, Y4          \
	VPOR           Y2, Y4, Y4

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
	TABLES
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

// SKIP moves AX from a '<' to the next byte that is in the set.
#define SKIP(loop) \
	SUBQ   $31, AX  \
loop:               \
	ADDQ   $32, AX  \
	CMPQ   AX, CX   \
	JGT    done     \
	MATCH           \
	TESTL  DX, DX   \
	JZ     loop     \
	TZCNTL DX, DX   \
	ADDQ   DX, AX

// FIELD moves AX past a field. last points to the same field of the line before, of size bytes.
// A repeat of it is found by comparison, which the next field does not have to wait for.
#define FIELD(last, size, flag, compare, differ, same, fresh, loop, spaced, end) \
	LEAQ      (AX)(size*1), DX     \
	CMPQ      DX, CX               \
	JGT       done                 \
	TESTQ     size, size           \
	JZ        fresh                \
	LEAQ      (SI)(AX*1), R13      \
	XORL      BX, BX               \
compare:                           \
	VMOVDQU   (R13)(BX*1), Y5      \
	VPCMPEQB  (last)(BX*1), Y5, Y5 \
	VPMOVMSKB Y5, DX               \
	INCL      DX                   \
	JNZ       differ               \
	ADDQ      $32, BX              \
	CMPQ      BX, size             \
	JLT       compare              \
	JMP       same                 \
differ:                            \
	TZCNTL    DX, DX               \
	ADDQ      DX, BX               \
	CMPQ      BX, size             \
	JLT       fresh                \
same:                              \
	ORL       $flag, R12           \
	ADDQ      size, AX             \
	JMP       end                  \
fresh:                             \
	CMPB      (SI)(AX*1), $0x3c    \
	JNE       other                \
	LEAQ      (SI)(AX*1), last     \
	MOVQ      AX, BX               \
	SKIP(loop)                     \
	CMPW      (SI)(AX*1), $0x203e  \
	JEQ       spaced               \
	CMPW      (SI)(AX*1), $0x093e  \
	JNE       other                \
spaced:                            \
	ADDQ      $2, AX               \
	MOVQ      AX, size             \
	SUBQ      BX, size             \
end:

// func linesAVX2(s *Set, dst []Line, text []byte, at int) int
TEXT ·linesAVX2(SB), NOSPLIT, $8-72
	MOVQ         s+0(FP), DI
	TABLES
	MOVL         $0x0a, AX
	VMOVD        AX, X8
	VPBROADCASTB X8, Y8
	MOVL         $0x0d, AX
	VMOVD        AX, X9
	VPBROADCASTB X9, Y9
	MOVQ         dst_base+8(FP), DI
	MOVQ         dst_len+16(FP), AX
	SHLQ         $4, AX
	ADDQ         DI, AX
	MOVQ         AX, full-8(SP)
	MOVQ         text_base+32(FP), SI
	MOVQ         text_len+40(FP), CX
	SUBQ         $64, CX // no read goes further than this past a place that was checked
	MOVQ         at+56(FP), AX
	XORL         R9, R9
	XORL         R11, R11

line:
	CMPQ DI, full-8(SP)
	JEQ  done
	XORL R12, R12
	FIELD(R8, R9, const_SameFirst, compare1, differ1, same1, fresh1, loop1, spaced1, end1)
	MOVL AX, Line_Second(DI)
	FIELD(R10, R11, const_SameSecond, compare2, differ2, same2, fresh2, loop2, spaced2, end2)
	MOVL AX, Line_Third(DI)
	CMPB (SI)(AX*1), $0x3c
	JNE  rest
	SKIP(loop3)
	CMPL (SI)(AX*1), $0x0a2e203e // "> .\n"
	JNE  rest
	ORL  $const_Closed, R12
	ADDQ $4, AX

ended:
	MOVL AX, Line_Next(DI)
	MOVL R12, Line_Flags(DI)
	ADDQ $Line__size, DI
	JMP  line

other:
	XORL R9, R9
	XORL R11, R11
	XORL R12, R12
	MOVQ R12, Line_Second(DI) // and Third

rest:
	CMPQ      AX, CX
	JGT       done
	VPCMPEQB  (SI)(AX*1), Y8, Y5
	VPCMPEQB  (SI)(AX*1), Y9, Y6
	VPOR      Y5, Y6, Y5
	VPMOVMSKB Y5, DX
	ADDQ      $32, AX
	TESTL     DX, DX
	JZ        rest
	TZCNTL    DX, DX
	LEAQ      -31(AX)(DX*1), AX
	CMPW      -1(SI)(AX*1), $0x0a0d
	JNE       ended
	INCQ      AX
	JMP       ended

done:
	SUBQ dst_base+8(FP), DI
	SHRQ $4, DI
	MOVQ DI, ret+64(FP)
	VZEROUPPER
	RET
