//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Engine.Filter gives the scalar formula. Query q has its 32 sums in Z(2q) and Z(2q+1).
//
//	AX   the call              R8, R9, R10, R11  1, 3, 5 and 7 times the sketch length
//	SI   the queries' bytes    R12  this slab's sums, or 0
//	DI   the panel's words     R13  the panel's scales
//	BX   the next hit          R14  the slab's number
//	Z16, Z17  targets, then their scales, then their needs
//	Z20  the largest excess over a need     Z21  zero     Z24-Z31  the queries' needs

#define MULTIPLY(query, lo, hi) \
	VPBROADCASTD query, Z18;   \
	VPDPBUSD     Z16, Z18, lo; \
	VPDPBUSD     Z17, Z18, hi

// EACH applies a macro to every query: to its place in an array of floats, its need and its sums.
#define EACH(op) \
	op(0, Z24, Z0, Z1);    \
	op(4, Z25, Z2, Z3);    \
	op(8, Z26, Z4, Z5);    \
	op(12, Z27, Z6, Z7);   \
	op(16, Z28, Z8, Z9);   \
	op(20, Z29, Z10, Z11); \
	op(24, Z30, Z12, Z13); \
	op(28, Z31, Z14, Z15)

// SCALE or SCALE_AND_ADD turns a query's products into bounds, and EXCESS or EXCESS_OVER_EITHER
// turns those into bound - need. SCALE_AND_EXCESS does both in one step.
#define SCALE(offset, need, lo, hi) \
	VCVTDQ2PS lo, lo;      \
	VCVTDQ2PS hi, hi;      \
	VMULPS    Z16, lo, lo; \
	VMULPS    Z17, hi, hi

#define SCALE_AND_ADD(offset, need, lo, hi) \
	VCVTDQ2PS   lo, lo;          \
	VCVTDQ2PS   hi, hi;          \
	VFMADD213PS (DX), Z16, lo;   \
	VFMADD213PS 64(DX), Z17, hi; \
	VMOVUPS     Z21, (DX);       \
	VMOVUPS     Z21, 64(DX);     \
	LEAQ        (DX)(CX*4), DX

#define LARGEST(lo, hi) \
	VMAXPS lo, hi, Z18; \
	VMAXPS Z18, Z20, Z20

#define EXCESS(offset, need, lo, hi) \
	VSUBPS need, lo, lo; \
	VSUBPS need, hi, hi; \
	LARGEST(lo, hi)

#define EXCESS_OVER_EITHER(offset, need, lo, hi) \
	VMULPS.BCST offset(SI), Z16, Z18; \
	VMULPS.BCST offset(SI), Z17, Z19; \
	VMINPS      need, Z18, Z18;       \
	VMINPS      need, Z19, Z19;       \
	VSUBPS      Z18, lo, lo;          \
	VSUBPS      Z19, hi, hi;          \
	LARGEST(lo, hi)

#define SCALE_AND_EXCESS(offset, need, lo, hi) \
	VCVTDQ2PS   lo, lo;        \
	VCVTDQ2PS   hi, hi;        \
	VFMSUB213PS need, Z16, lo; \
	VFMSUB213PS need, Z17, hi; \
	LARGEST(lo, hi)

#define MASK(offset, need, lo, hi) \
	VCMPPS $0x1e, Z21, lo, K1; \
	VCMPPS $0x1e, Z21, hi, K2; \
	KMOVW  K1, offset(BX);     \
	KMOVW  K2, (offset+2)(BX)

// A query's products start at 0, or for signed sketches at the sum of both offsets.
#define CLEAR(offset, need, lo, hi) \
	VPXORD lo, lo, lo; \
	VPXORD hi, hi, hi

#define OFFSETS(offset, need, lo, hi) \
	VPADDD.BCST offset(SI), Z16, lo; \
	VPADDD.BCST offset(SI), Z17, hi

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
	MOVQ  call_offsets(AX), SI
	TESTQ SI, SI
	JNZ   signed
	EACH(CLEAR)
	JMP   start

signed:
	MOVQ      R14, DX
	SHLQ      $7, DX
	VMOVDQU32 (SI)(DX*1), Z16
	VMOVDQU32 64(SI)(DX*1), Z17
	MOVQ      call_queryOffsets(AX), SI
	EACH(OFFSETS)

start:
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
	MOVQ    call_targetNeeds(AX), SI
	TESTQ   R12, R12
	JNZ     sums
	TESTQ   SI, SI
	JNZ     scale
	EACH(SCALE_AND_EXCESS)
	JMP     test

scale:
	EACH(SCALE)
	JMP either

sums:
	MOVQ  R12, DX
	MOVQ  call_stride(AX), CX
	ADDQ  $128, R12
	EACH(SCALE_AND_ADD)
	TESTQ SI, SI
	JNZ   either
	EACH(EXCESS)
	JMP   test

either:
	MOVQ    R14, DX
	SHLQ    $7, DX
	VMOVUPS (SI)(DX*1), Z16
	VMOVUPS 64(SI)(DX*1), Z17
	MOVQ    call_factors(AX), SI
	EACH(EXCESS_OVER_EITHER)

test:
	VCMPPS   $0x1e, Z21, Z20, K1
	KORTESTW K1, K1
	JZ       next
	EACH(MASK)
	MOVL     R14, Hit_Slab(BX)
	ADDQ     $Hit__size, BX
	INCQ     ret+8(FP)

next:
	INCQ R14
	CMPQ R14, call_end(AX)
	JLT  slab
	VZEROUPPER
	RET
