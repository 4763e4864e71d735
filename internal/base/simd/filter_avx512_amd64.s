//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Engine.Filter gives the scalar formula. Query q has its 32 sums in Z(2q) and Z(2q+1).
//
//	AX   the call              R8, R9, R10, R11  1, 3, 5 and 7 times the sketch length
//	SI   the queries' bytes    R12  this slab's sums, or 0
//	DI   the panel's words     R13  the panel's scales
//	BX   the next hit          R14  the slab's number
//	Z16, Z17  targets, then scales      Z20  the largest excess over a need
//	Z21  zero                           Z24-Z31  the needs

#define MULTIPLY(query, lo, hi) \
	VPBROADCASTD query, Z18;   \
	VPDPBUSD     Z16, Z18, lo; \
	VPDPBUSD     Z17, Z18, hi

// The two EXCESS macros turn a query's products into bound - need.
#define EXCESS(need, lo, hi) \
	VCVTDQ2PS   lo, lo;        \
	VCVTDQ2PS   hi, hi;        \
	VFMSUB213PS need, Z16, lo; \
	VFMSUB213PS need, Z17, hi; \
	VMAXPS      lo, hi, Z18;   \
	VMAXPS      Z18, Z20, Z20

#define EXCESS_WITH_SUMS(need, lo, hi) \
	VCVTDQ2PS   lo, lo;          \
	VCVTDQ2PS   hi, hi;          \
	VFMADD213PS (DX), Z16, lo;   \
	VFMADD213PS 64(DX), Z17, hi; \
	VMOVUPS     Z21, (DX);       \
	VMOVUPS     Z21, 64(DX);     \
	LEAQ        (DX)(CX*4), DX;  \
	VSUBPS      need, lo, lo;    \
	VSUBPS      need, hi, hi;    \
	VMAXPS      lo, hi, Z18;     \
	VMAXPS      Z18, Z20, Z20

#define MASK(offset, lo, hi) \
	VCMPPS $0x1e, Z21, lo, K1; \
	VCMPPS $0x1e, Z21, hi, K2; \
	KMOVW  K1, offset(BX);     \
	KMOVW  K2, (offset+2)(BX)

#define CLEAR(lo, hi) \
	VPXORD lo, lo, lo; \
	VPXORD hi, hi, hi

// func filterAVX512(c *call) int
TEXT ·filterAVX512(SB), NOSPLIT, $0-16
	MOVQ c+0(FP), AX
	MOVQ $0, ret+8(FP)
	MOVQ call_bytes(AX), R8
	LEAQ (R8)(R8*2), R9
	LEAQ (R8)(R8*4), R10
	LEAQ (R9)(R8*4), R11
	MOVQ call_words(AX), DI
	MOVQ call_sums(AX), R12
	MOVQ call_scales(AX), R13
	MOVQ call_hits(AX), BX
	MOVQ call_first(AX), R14

	MOVQ         call_need(AX), DX
	VBROADCASTSS (DX), Z24
	VBROADCASTSS 4(DX), Z25
	VBROADCASTSS 8(DX), Z26
	VBROADCASTSS 12(DX), Z27
	VBROADCASTSS 16(DX), Z28
	VBROADCASTSS 20(DX), Z29
	VBROADCASTSS 24(DX), Z30
	VBROADCASTSS 28(DX), Z31
	VPXORD       Z21, Z21, Z21

slab:
	CLEAR(Z0, Z1)
	CLEAR(Z2, Z3)
	CLEAR(Z4, Z5)
	CLEAR(Z6, Z7)
	CLEAR(Z8, Z9)
	CLEAR(Z10, Z11)
	CLEAR(Z12, Z13)
	CLEAR(Z14, Z15)
	MOVQ call_sketches(AX), SI
	MOVQ R8, CX

	PCALIGN $64
word:
	VMOVDQU32 (DI), Z16
	VMOVDQU32 64(DI), Z17
	MULTIPLY((SI), Z0, Z1)
	MULTIPLY((SI)(R8*1), Z2, Z3)
	MULTIPLY((SI)(R8*2), Z4, Z5)
	MULTIPLY((SI)(R9*1), Z6, Z7)
	MULTIPLY((SI)(R8*4), Z8, Z9)
	MULTIPLY((SI)(R10*1), Z10, Z11)
	MULTIPLY((SI)(R9*2), Z12, Z13)
	MULTIPLY((SI)(R11*1), Z14, Z15)
	ADDQ      $128, DI
	ADDQ      $4, SI
	SUBQ      $4, CX
	JNZ       word

	VMOVUPS (R13), Z16
	VMOVUPS 64(R13), Z17
	ADDQ    $128, R13
	VPXORD  Z20, Z20, Z20
	TESTQ   R12, R12
	JNZ     sums
	EXCESS(Z24, Z0, Z1)
	EXCESS(Z25, Z2, Z3)
	EXCESS(Z26, Z4, Z5)
	EXCESS(Z27, Z6, Z7)
	EXCESS(Z28, Z8, Z9)
	EXCESS(Z29, Z10, Z11)
	EXCESS(Z30, Z12, Z13)
	EXCESS(Z31, Z14, Z15)
	JMP     test

sums:
	MOVQ R12, DX
	MOVQ call_stride(AX), CX
	ADDQ $128, R12
	EXCESS_WITH_SUMS(Z24, Z0, Z1)
	EXCESS_WITH_SUMS(Z25, Z2, Z3)
	EXCESS_WITH_SUMS(Z26, Z4, Z5)
	EXCESS_WITH_SUMS(Z27, Z6, Z7)
	EXCESS_WITH_SUMS(Z28, Z8, Z9)
	EXCESS_WITH_SUMS(Z29, Z10, Z11)
	EXCESS_WITH_SUMS(Z30, Z12, Z13)
	EXCESS_WITH_SUMS(Z31, Z14, Z15)

test:
	VCMPPS   $0x1e, Z21, Z20, K1
	KORTESTW K1, K1
	JZ       next
	MASK(0, Z0, Z1)
	MASK(4, Z2, Z3)
	MASK(8, Z4, Z5)
	MASK(12, Z6, Z7)
	MASK(16, Z8, Z9)
	MASK(20, Z10, Z11)
	MASK(24, Z12, Z13)
	MASK(28, Z14, Z15)
	MOVL     R14, Hit_Slab(BX)
	ADDQ     $Hit__size, BX
	INCQ     ret+8(FP)

next:
	INCQ R14
	CMPQ R14, call_end(AX)
	JLT  slab
	VZEROUPPER
	RET
