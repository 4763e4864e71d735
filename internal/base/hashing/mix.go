// Package hashing has a hash of numbers, and a table for keys that are hashes already.
package hashing

// Mix scrambles a number. No two numbers give the same result.
func Mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Fraction scrambles a number into one from 0 to below 1, evenly.
func Fraction(x uint64) float64 { return float64(Mix(x)>>11) / (1 << 53) }
