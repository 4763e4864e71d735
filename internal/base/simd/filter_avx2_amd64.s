//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Engine.Filter gives the scalar formula. A slab takes four passes of two
// queries, with their sums in Y0-Y3 and Y4-Y7. Each target has two 16-bit sums,
// which the sketches of a narrow engine cannot overflow. For signed sketches they are those
// of one run, whose two parts Engine.Shrink keeps as short, and the totals wait on the stack.
//
//	AX   the call              R8   the sketch length
//	SI   the queries' bytes    R9   this slab's words
//	DI   the panel's words     R10  the pass's first query
//	BX   the next hit          R12  this slab's sums, or 0
//	DX   this query's sums     R13  the panel's scales
//	R11  all masks, or-ed      R14  the slab's number
//	R15  the run's starts
//	Y8, Y9  the two queries, then zero, a need and a factor     Y13  0x00010001     Y15  0x0000ffff

#define MULTIPLY(offset, first, second) \
	VMOVDQU    offset(DI), Y10;     \
	VPMADDUBSW Y10, Y8, Y11;        \
	VPMADDUBSW Y10, Y9, Y12;        \
	VPADDW     Y11, first, first;   \
	VPADDW     Y12, second, second

#define WORD_STEP(query, panel) \
	VPBROADCASTD query(SI), Y8;       \
	VPBROADCASTD query(SI)(R8*1), Y9; \
	MULTIPLY(panel, Y0, Y4);          \
	MULTIPLY((panel+32), Y1, Y5);     \
	MULTIPLY((panel+64), Y2, Y6);     \
	MULTIPLY((panel+96), Y3, Y7)

// EACH applies a macro to eight targets at a time: to their place in an array of floats, and their sums with both queries.
#define EACH(op) \
	op(0, Y0, Y4);  \
	op(32, Y1, Y5); \
	op(64, Y2, Y6); \
	op(96, Y3, Y7)

#define WIDEN(offset, first, second) \
	VPSRLD $16, first, Y10;     \
	VPSRLD $16, second, Y11;    \
	VPAND  Y15, first, first;   \
	VPAND  Y15, second, second; \
	VPADDD Y10, first, first;   \
	VPADDD Y11, second, second

#define OFFSETS(offset, first, second) \
	VPADDD offset(CX), Y8, first; \
	VPADDD offset(CX), Y9, second

#define START_RUN(offset, first, second) \
	VMOVDQU first, offset(SP);        \
	VMOVDQU second, (offset+128)(SP); \
	VMOVDQU offset(R15), first;       \
	VMOVDQA first, second

#define END_RUN(offset, first, second) \
	VPMADDWD Y13, first, first;        \
	VPMADDWD Y13, second, second;      \
	VPADDD   offset(SP), first, first; \
	VPADDD   (offset+128)(SP), second, second

#define SCALE(offset, first, second) \
	VCVTDQ2PS first, first;              \
	VCVTDQ2PS second, second;            \
	VMULPS    offset(R13), first, first; \
	VMULPS    offset(R13), second, second

#define ADD_SUMS(a, b, c, d) \
	VADDPS  (DX), a, a;   \
	VADDPS  32(DX), b, b; \
	VADDPS  64(DX), c, c; \
	VADDPS  96(DX), d, d; \
	VMOVUPS Y9, (DX);     \
	VMOVUPS Y9, 32(DX);   \
	VMOVUPS Y9, 64(DX);   \
	VMOVUPS Y9, 96(DX);   \
	LEAQ    (DX)(CX*4), DX

// The two COMPARE macros turn a query's bounds into all ones where they pass.
#define COMPARE(offset, a, b, c, d) \
	VBROADCASTSS offset(SI)(R10*4), Y8; \
	VCMPPS       $0x1e, Y8, a, a;       \
	VCMPPS       $0x1e, Y8, b, b;       \
	VCMPPS       $0x1e, Y8, c, c;       \
	VCMPPS       $0x1e, Y8, d, d

#define WITH_EITHER(offset, y) \
	VMULPS offset(CX), Y9, Y10; \
	VMINPS Y8, Y10, Y10;        \
	VCMPPS $0x1e, Y10, y, y

#define COMPARE_WITH_EITHER(offset, a, b, c, d) \
	MOVQ         call_need(AX), SI;     \
	VBROADCASTSS offset(SI)(R10*4), Y8; \
	MOVQ         call_factors(AX), SI;  \
	VBROADCASTSS offset(SI)(R10*4), Y9; \
	WITH_EITHER(0, a);                  \
	WITH_EITHER(32, b);                 \
	WITH_EITHER(64, c);                 \
	WITH_EITHER(96, d)

// The packs work within 128-bit halves, and the permutation in Y14 undoes that.
#define MASK(offset, a, b, c, d) \
	VPACKSSDW    b, a, a;               \
	VPACKSSDW    d, c, c;               \
	VPACKSSWB    c, a, a;               \
	VPERMD       a, Y14, a;             \
	VPMOVMSKB    a, CX;                 \
	MOVL         CX, offset(BX)(R10*4); \
	ORL          CX, R11

// func filterAVX2(c *call) int
TEXT ·filterAVX2(SB), NOSPLIT, $264-16
	MOVQ      c+0(FP), AX
	MOVQ      $0, ret+8(FP)
	MOVQ      call_bytes(AX), R8
	MOVQ      call_words(AX), R9
	MOVQ      call_sums(AX), R12
	MOVQ      call_scales(AX), R13
	MOVQ      call_hits(AX), BX
	MOVQ      call_first(AX), R14
	VPCMPEQD  Y15, Y15, Y15
	VPSRLW    $15, Y15, Y13
	VPSRLD    $16, Y15, Y15
	MOVQ      $0x0703060205010400, CX
	VMOVQ     CX, X14
	VPMOVZXBD X14, Y14

slab:
	XORL R10, R10
	XORL R11, R11
	MOVQ R12, DX

pass:
	MOVQ  R10, SI
	IMULQ R8, SI
	ADDQ  call_sketches(AX), SI
	MOVQ  R9, DI
	CMPQ  call_offsets(AX), $0
	JNE   signed
	MOVQ  R8, CX
	VPXOR Y0, Y0, Y0
	VPXOR Y1, Y1, Y1
	VPXOR Y2, Y2, Y2
	VPXOR Y3, Y3, Y3
	VPXOR Y4, Y4, Y4
	VPXOR Y5, Y5, Y5
	VPXOR Y6, Y6, Y6
	VPXOR Y7, Y7, Y7

	PCALIGN $32
word:
	WORD_STEP(0, 0)
	WORD_STEP(4, 128)
	ADDQ $256, DI
	ADDQ $8, SI
	SUBQ $8, CX
	JNZ  word
	EACH(WIDEN)
	JMP  scale

signed:
	MOVQ         call_queryOffsets(AX), CX
	VPBROADCASTD (CX)(R10*4), Y8
	VPBROADCASTD 4(CX)(R10*4), Y9
	MOVQ         R14, CX
	SHLQ         $7, CX
	ADDQ         call_offsets(AX), CX
	EACH(OFFSETS)
	MOVQ         call_slabStarts(AX), R15
	IMULQ        R14, R15
	SHLQ         $2, R15
	ADDQ         call_starts(AX), R15
	MOVQ         R8, left-8(SP)

run:
	EACH(START_RUN)
	ADDQ    $128, R15
	MOVQ    $const_runBytes, CX
	CMPQ    CX, left-8(SP)
	CMOVQGT left-8(SP), CX
	SUBQ    CX, left-8(SP)

	PCALIGN $32
signedWord:
	WORD_STEP(0, 0)
	WORD_STEP(4, 128)
	WORD_STEP(8, 256)
	WORD_STEP(12, 384)
	ADDQ $512, DI
	ADDQ $16, SI
	SUBQ $16, CX
	JNZ  signedWord
	EACH(END_RUN)
	CMPQ left-8(SP), $0
	JNE  run

scale:
	EACH(SCALE)
	TESTQ R12, R12
	JZ    compare
	MOVQ  call_stride(AX), CX
	VPXOR Y9, Y9, Y9
	ADD_SUMS(Y0, Y1, Y2, Y3)
	ADD_SUMS(Y4, Y5, Y6, Y7)

compare:
	CMPQ call_targetNeeds(AX), $0
	JNE  either
	MOVQ call_need(AX), SI
	COMPARE(0, Y0, Y1, Y2, Y3)
	COMPARE(4, Y4, Y5, Y6, Y7)
	JMP  masks

either:
	MOVQ R14, CX
	SHLQ $7, CX
	ADDQ call_targetNeeds(AX), CX
	COMPARE_WITH_EITHER(0, Y0, Y1, Y2, Y3)
	COMPARE_WITH_EITHER(4, Y4, Y5, Y6, Y7)

masks:
	MASK(0, Y0, Y1, Y2, Y3)
	MASK(4, Y4, Y5, Y6, Y7)
	ADDQ $2, R10
	CMPQ R10, $8
	JLT  pass

	TESTL R11, R11
	JZ    advance
	MOVL  R14, Hit_Slab(BX)
	ADDQ  $Hit__size, BX
	INCQ  ret+8(FP)

advance:
	MOVQ  DI, R9
	ADDQ  $128, R13
	TESTQ R12, R12
	JZ    next
	ADDQ  $128, R12

next:
	INCQ R14
	CMPQ R14, call_end(AX)
	JLT  slab
	VZEROUPPER
	RET
