// Package radix sorts 64-bit keys by some of their bits.
package radix

import "slices"

// Sort orders keys by the width bits that start at bit low, keeping the order of
// keys that are equal there. It uses spare as scratch space, and returns the
// sorted keys and the other buffer.
func Sort(keys, spare []uint64, low, width int) (sorted, scratch []uint64) {
	const maxDigit = 11
	spare = slices.Grow(spare[:0], len(keys))[:len(keys)]
	for passes := (width + maxDigit - 1) / maxDigit; passes > 0; passes-- {
		digit := width / passes
		shift, mask := uint(low)%64, uint64(1)<<digit-1
		var starts [1 << maxDigit]int
		for _, key := range keys {
			starts[key>>shift&mask%(1<<maxDigit)]++
		}
		total := 0
		for i, count := range starts[:mask+1] {
			starts[i], total = total, total+count
		}
		for _, key := range keys {
			at := &starts[key>>shift&mask%(1<<maxDigit)]
			spare[*at] = key
			*at++
		}
		keys, spare = spare, keys
		low, width = low+digit, width-digit
	}
	return keys, spare
}
