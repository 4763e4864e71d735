//go:build !purego

#include "textflag.h"

// SPREAD fills a register with one byte.
#define SPREAD(value, x, y) \
	MOVL         $(value), AX \
	VMOVD        AX, x        \
	VPBROADCASTB x, y

// HALF stores the three masks of 32 bytes. Bytes compare as signed numbers, so none above ASCII is within a range.
#define HALF(from, to) \
	VMOVDQU   from(SI), Y0    \
	VPOR      Y8, Y0, Y1      \
	VPCMPGTB  Y9, Y1, Y2      \
	VPCMPGTB  Y1, Y10, Y1     \
	VPAND     Y1, Y2, Y1      \
	VPCMPGTB  Y11, Y0, Y2     \
	VPCMPGTB  Y0, Y12, Y3     \
	VPAND     Y2, Y3, Y2      \
	VPCMPEQB  Y13, Y0, Y3     \
	VPOR      Y1, Y2, Y1      \
	VPOR      Y1, Y3, Y1      \
	VPMOVMSKB Y1, AX          \
	MOVL      AX, to(DI)      \
	VPCMPGTB  Y8, Y0, Y2      \
	VPCMPGTB  Y0, Y14, Y3     \
	VPAND     Y2, Y3, Y2      \
	VPMOVMSKB Y2, AX          \
	MOVL      AX, (to+8)(DI)  \
	VPMOVMSKB Y0, AX          \
	MOVL      AX, (to+16)(DI)

// classifyAVX2 is classifyGo. DI has the kinds, SI the text and CX the chunks that are left.
TEXT ·classifyAVX2(SB), NOSPLIT, $0-48
	MOVQ kinds_base+0(FP), DI
	MOVQ kinds_len+8(FP), CX
	MOVQ text_base+24(FP), SI
	SPREAD(0x20, X8, Y8)   // the space, and the bit that makes a letter lower case
	SPREAD(0x60, X9, Y9)   // before a
	SPREAD(0x7b, X10, Y10) // after z
	SPREAD(0x2f, X11, Y11) // before 0
	SPREAD(0x3a, X12, Y12) // after 9
	SPREAD(0x5f, X13, Y13) // _
	SPREAD(0x7f, X14, Y14) // after ~

chunk:
	SUBQ $1, CX
	JLT  done
	HALF(0, 0)
	HALF(32, 4)
	ADDQ $64, SI
	ADDQ $24, DI
	JMP  chunk

done:
	VZEROUPPER
	RET

// PLACE stores the number of the lowest bit that is set, and clears that.
#define PLACE(to) \
	TZCNTQ AX, DX     \
	ADDL   BX, DX     \
	MOVL   DX, to(R8) \
	BLSRQ  AX, AX

// placesBMI is placesGo. DI has where the current word's numbers go, and R8 where the next twelve do.
// SI has the words, CX how many are left, AX the rest of the current one, and BX the number of its first bit.
TEXT ·placesBMI(SB), NOSPLIT, $0-48
	MOVQ out_base+0(FP), DI
	MOVQ set_base+24(FP), SI
	MOVQ set_len+32(FP), CX
	XORL BX, BX

word:
	SUBQ    $1, CX
	JLT     done
	MOVQ    (SI), AX
	MOVQ    DI, R8
	POPCNTQ AX, DX
	LEAQ    (DI)(DX*4), DI

twelve:
	PLACE(0)
	PLACE(4)
	PLACE(8)
	PLACE(12)
	PLACE(16)
	PLACE(20)
	PLACE(24)
	PLACE(28)
	PLACE(32)
	PLACE(36)
	PLACE(40)
	PLACE(44)
	ADDQ $48, R8
	CMPQ R8, DI
	JLT  twelve
	ADDQ $8, SI
	ADDL $64, BX
	JMP  word

done:
	RET
