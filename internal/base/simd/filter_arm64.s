//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Engine.Filter gives the scalar formula. All routines leave a query's 32
// products in eight registers and share the steps that follow.
//
//	R0  the call               R7   the slab's number     R13  the panel's words
//	R1  the sketch length      R8   the query's number     R14  bytes left
//	R2  this slab's words     R9   all masks, or-ed       R15  hits so far
//	R3  this slab's sums, or 0  R10  this query's sums    R19  the next need
//	R4  the panel's scales     R11, R12  the queries' bytes
//	R5  the next hit           R6   bytes between two queries' sums
//	V16-V23  targets, then scales, sums or needs    V24, V25  queries    V26  the need    V29  the factor
//	V27  zero      V28  the bits 1, 2, ..., 128, twice

// Instructions that Go's assembler lacks, by register number.
#define OP(code, d, n, m) WORD $((code) | (m)<<16 | (n)<<5 | (d))
#define UDOT(d, n, m)     OP(0x6e809400, d, n, m) // d.4S += n.16B . m.16B
#define UMLAL(d, n, m)    OP(0x2e208000, d, n, m) // d.8H += n.8B * m.8B, lower halves
#define UMLAL2(d, n, m)   OP(0x6e208000, d, n, m) // the same, upper halves
#define UADDLP(d, n)      OP(0x6e602800, d, n, 0) // d.4S = neighbours of n.8H, added
#define SDOT(d, n, m)     OP(0x4e809400, d, n, m) // UDOT for signed bytes
#define SMULL(d, n, m)    OP(0x0e20c000, d, n, m) // d.8H = n.8B * m.8B, lower halves
#define SMULL2(d, n, m)   OP(0x4e20c000, d, n, m) // the same, upper halves
#define SADALP(d, n)      OP(0x4e606800, d, n, 0) // d.4S += neighbours of n.8H
#define SCVTF(d)          OP(0x4e21d800, d, d, 0) // d.4S to float32
#define ADD_S(d, m)       OP(0x4ea08400, d, d, m)
#define FMUL(d, m)        OP(0x6e20dc00, d, d, m)
#define FADD(d, m)        OP(0x4e20d400, d, d, m)
#define FMIN(d, m)        OP(0x4ea0f400, d, d, m)
#define FCMGT(d, m)       OP(0x6ea0e400, d, d, m)
#define ADDP_S(d, n, m)   OP(0x4ea0bc00, d, n, m) // d.4S = neighbours of n and m, added
#define UZP1_H(d, n, m)   OP(0x4e401800, d, n, m) // d.8H = even lanes of n and m
#define UZP1_B(d, n, m)   OP(0x4e001800, d, n, m) // d.16B = even lanes of n and m
#define ZERO(d, unused)   OP(0x6e201c00, d, d, d)

// EIGHT applies op to registers d to d+7, with m, m+step, and so on.
#define EIGHT(op, d, m, step) \
	op(d, m); op(d+1, m+step); op(d+2, m+2*step); op(d+3, m+3*step); \
	op(d+4, m+4*step); op(d+5, m+5*step); op(d+6, m+6*step); op(d+7, m+7*step)

#define LOAD8(r) \
	VLD1.P 64(r), [V16.S4, V17.S4, V18.S4, V19.S4]; \
	VLD1.P 64(r), [V20.S4, V21.S4, V22.S4, V23.S4]

#define SCALE(d, m) SCVTF(d); FMUL(d, m)

#define SETUP \
	MOVD c+0(FP), R0;                \
	MOVD call_bytes(R0), R1;         \
	MOVD call_words(R0), R2;         \
	MOVD call_sums(R0), R3;          \
	MOVD call_scales(R0), R4;        \
	MOVD call_hits(R0), R5;          \
	MOVD call_stride(R0), R6;        \
	LSL  $2, R6;                     \
	MOVD call_first(R0), R7;         \
	MOVD $0, R15;                    \
	ZERO(27, 0);                     \
	MOVD $0x8040201008040201, R14;   \
	VDUP R14, V28.D2

#define START_SLAB \
	MOVD $0, R8;                 \
	MOVD $0, R9;                 \
	MOVD R3, R10;                \
	MOVD call_sketches(R0), R11; \
	MOVD call_need(R0), R19

// FINISH_QUERY turns the products in registers d to d+7 into the query's mask.
#define FINISH_QUERY(d, nosums, own, compared) \
	MOVD    R4, R14;                         \
	LOAD8(R14);                              \
	EIGHT(SCALE, d, 16, 1);                  \
	CBZ     R3, nosums;                      \
	MOVD    R10, R14;                        \
	LOAD8(R14);                              \
	EIGHT(FADD, d, 16, 1);                   \
	FSTPQ   (F27, F27), (R10);               \
	FSTPQ   (F27, F27), 32(R10);             \
	FSTPQ   (F27, F27), 64(R10);             \
	FSTPQ   (F27, F27), 96(R10);             \
	ADD     R6, R10;                         \
nosums:                                      \
	VLD1R.P 4(R19), [V26.S4];                \
	MOVD    call_targetNeeds(R0), R14;       \
	CBZ     R14, own;                        \
	ADD     R7<<7, R14;                      \
	LOAD8(R14);                              \
	MOVD    call_factors(R0), R14;           \
	ADD     R8<<2, R14;                      \
	VLD1R   (R14), [V29.S4];                 \
	EIGHT(FMUL, 16, 29, 0);                  \
	EIGHT(FMIN, 16, 26, 0);                  \
	EIGHT(FCMGT, d, 16, 1);                  \
	B       compared;                        \
own:                                         \
	EIGHT(FCMGT, d, 26, 0);                  \
compared:                                    \
	UZP1_H(16, d, d+1);                      \
	UZP1_H(17, d+2, d+3);                    \
	UZP1_H(18, d+4, d+5);                    \
	UZP1_H(19, d+6, d+7);                    \
	UZP1_B(16, 16, 17);                      \
	UZP1_B(17, 18, 19);                      \
	VAND    V28.B16, V16.B16, V16.B16;       \
	VAND    V28.B16, V17.B16, V17.B16;       \
	VADDP   V17.B16, V16.B16, V16.B16;       \
	VADDP   V16.B16, V16.B16, V16.B16;       \
	VADDP   V16.B16, V16.B16, V16.B16;       \
	VMOV    V16.S[0], R14;                   \
	MOVW    R14, (R5)(R8<<2);                \
	ORR     R14, R9;                         \
	ADD     $1, R8

#define FINISH_SLAB \
	CBZ  R9, advance;         \
	MOVW R7, Hit_Slab(R5);   \
	ADD  $Hit__size, R5;      \
	ADD  $1, R15;             \
advance:                      \
	MOVD R13, R2;             \
	ADD  $128, R4;            \
	CBZ  R3, next;            \
	ADD  $128, R3;            \
next:                         \
	ADD  $1, R7;              \
	MOVD call_end(R0), R14;   \
	CMP  R14, R7;             \
	BLT  slab

// ADD_OFFSETS adds those of signed sketches to a query's products.
#define ADD_OFFSETS(d) \
	MOVD  call_offsets(R0), R14;      \
	ADD   R7<<7, R14;                 \
	LOAD8(R14);                       \
	MOVD  call_queryOffsets(R0), R14; \
	ADD   R8<<2, R14;                 \
	VLD1R (R14), [V29.S4];            \
	EIGHT(ADD_S, d, 16, 1);           \
	EIGHT(ADD_S, d, 29, 0)

// TWO_QUERIES leaves their products in V0-V7 and V8-V15.
#define TWO_QUERIES(first, second) \
	EIGHT(ZERO, 0, 0, 0);     \
	EIGHT(ZERO, 8, 0, 0);     \
	ADD     R1, R11, R12;     \
	MOVD    R2, R13;          \
	MOVD    R1, R14;          \
word:                         \
	LOAD8(R13);               \
	VLD1R.P 4(R11), [V24.S4]; \
	VLD1R.P 4(R12), [V25.S4]; \
	EIGHT(first, 0, 16, 1);   \
	EIGHT(second, 8, 16, 1);  \
	SUBS    $4, R14;          \
	BNE     word;             \
	MOVD    R12, R11

// ONE_QUERY leaves its sums with the lower two of each four targets in V0-V7, and with the upper two in V8-V15.
#define ONE_QUERY(lower, upper) \
	EIGHT(ZERO, 0, 0, 0);     \
	EIGHT(ZERO, 8, 0, 0);     \
	MOVD    R2, R13;          \
	MOVD    R1, R14;          \
word:                         \
	LOAD8(R13);               \
	VLD1R.P 4(R11), [V24.S4]; \
	EIGHT(lower, 0, 16, 1);   \
	EIGHT(upper, 8, 16, 1);   \
	SUBS    $4, R14;          \
	BNE     word

#define FIRST(d, n)  UDOT(d, n, 24)
#define SECOND(d, n) UDOT(d, n, 25)

// func filterUDOT(c *call) int
TEXT ·filterUDOT(SB), NOSPLIT, $0-16
	SETUP

slab:
	START_SLAB

pass:
	TWO_QUERIES(FIRST, SECOND)
	FINISH_QUERY(0, first, firstOwn, firstCompared)
	FINISH_QUERY(8, second, secondOwn, secondCompared)
	CMP  $8, R8
	BLT  pass
	FINISH_SLAB
	MOVD R15, ret+8(FP)
	RET

#define LOWER(d, n) UMLAL(d, n, 24)
#define UPPER(d, n) UMLAL2(d, n, 24)
#define WIDEN(d, m) UADDLP(d, d); UADDLP(m, m); ADDP_S(d, d, m)

// func filterNEON(c *call) int
// Each target has four 16-bit sums, which the sketches of a narrow engine cannot overflow.
TEXT ·filterNEON(SB), NOSPLIT, $0-16
	SETUP

slab:
	START_SLAB

pass:
	ONE_QUERY(LOWER, UPPER)
	EIGHT(WIDEN, 0, 8, 1)
	FINISH_QUERY(0, only, own, compared)
	CMP $8, R8
	BLT pass
	FINISH_SLAB
	MOVD R15, ret+8(FP)
	RET

#define FIRST_SIGNED(d, n)  SDOT(d, n, 24)
#define SECOND_SIGNED(d, n) SDOT(d, n, 25)

// func filterSDOT(c *call) int
TEXT ·filterSDOT(SB), NOSPLIT, $0-16
	SETUP

slab:
	START_SLAB

pass:
	TWO_QUERIES(FIRST_SIGNED, SECOND_SIGNED)
	ADD_OFFSETS(0)
	FINISH_QUERY(0, first, firstOwn, firstCompared)
	ADD_OFFSETS(8)
	FINISH_QUERY(8, second, secondOwn, secondCompared)
	CMP  $8, R8
	BLT  pass
	FINISH_SLAB
	MOVD R15, ret+8(FP)
	RET

#define LOWER_SIGNED(d, n) SMULL(30, n, 24); SADALP(d, 30)
#define UPPER_SIGNED(d, n) SMULL2(31, n, 24); SADALP(d, 31)
#define UNITE(d, m)        ADDP_S(d, d, m)

// func filterSignedNEON(c *call) int
// Each target has two 32-bit sums.
TEXT ·filterSignedNEON(SB), NOSPLIT, $0-16
	SETUP

slab:
	START_SLAB

pass:
	ONE_QUERY(LOWER_SIGNED, UPPER_SIGNED)
	EIGHT(UNITE, 0, 8, 1)
	ADD_OFFSETS(0)
	FINISH_QUERY(0, only, own, compared)
	CMP $8, R8
	BLT pass
	FINISH_SLAB
	MOVD R15, ret+8(FP)
	RET
