//go:build !purego

#include "textflag.h"

// The scalar loops are in sketch.go. Every length is a positive multiple of 16.

// FOLD combines the eight lanes of y into the first lane of x, its lower half.
#define FOLD(op, y, x) \
	VEXTRACTF128 $1, y, X4;    \
	op           X4, x, x;     \
	VPSHUFD      $0x4e, x, X4; \
	op           X4, x, x;     \
	VPSHUFD      $0xb1, x, X4; \
	op           X4, x, x

// func measureAVX2(squares []float32) (largest, sum float32)
TEXT ·measureAVX2(SB), NOSPLIT, $0-32
	MOVQ   squares_base+0(FP), SI
	MOVQ   squares_len+8(FP), CX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1

loop:
	VMOVUPS (SI), Y2
	VMAXPS  32(SI), Y2, Y3
	VADDPS  32(SI), Y2, Y2
	VMAXPS  Y3, Y0, Y0
	VADDPS  Y2, Y1, Y1
	ADDQ    $64, SI
	SUBQ    $16, CX
	JGT     loop

	FOLD(VMAXPS, Y0, X0)
	FOLD(VADDPS, Y1, X1)
	VMOVSS X0, largest+24(FP)
	VMOVSS X1, sum+28(FP)
	VZEROUPPER
	RET

// ROOT sets y to the rounded-up integers ceil(sqrt(square) * factor).
#define ROOT(offset, y) \
	VSQRTPS    offset(SI), y;  \
	VMOVUPS    Y3, offset(SI); \
	VMULPS     Y2, y, y;       \
	VROUNDPS   $2, y, y;       \
	VCVTTPS2DQ y, y

// func quantizeAVX2(dst []byte, squares []float32, factor float32)
TEXT ·quantizeAVX2(SB), NOSPLIT, $0-52
	MOVQ         dst_base+0(FP), DI
	MOVQ         squares_base+24(FP), SI
	MOVQ         squares_len+32(FP), CX
	VBROADCASTSS factor+48(FP), Y2
	VXORPS       Y3, Y3, Y3

loop:
	ROOT(0, Y0)
	ROOT(32, Y1)
	VPACKSSDW    Y1, Y0, Y0
	VPERMQ       $0xd8, Y0, Y0
	VEXTRACTI128 $1, Y0, X1
	VPACKUSWB    X1, X0, X0
	VMOVDQU      X0, (DI)
	ADDQ         $64, SI
	ADDQ         $16, DI
	SUBQ         $16, CX
	JGT          loop
	VZEROUPPER
	RET

// func dotAVX2(a, b []byte) uint32
TEXT ·dotAVX2(SB), NOSPLIT, $0-52
	MOVQ  a_base+0(FP), SI
	MOVQ  a_len+8(FP), CX
	MOVQ  b_base+24(FP), DI
	VPXOR Y0, Y0, Y0

loop:
	VPMOVZXBW -16(SI)(CX*1), Y1
	VPMOVZXBW -16(DI)(CX*1), Y2
	VPMADDWD  Y1, Y2, Y1
	VPADDD    Y1, Y0, Y0
	SUBQ      $16, CX
	JGT       loop

	FOLD(VPADDD, Y0, X0)
	VMOVD X0, AX
	MOVL  AX, ret+48(FP)
	VZEROUPPER
	RET
