// Package kernels finds every pair of sparse or dense vectors whose similarity reaches a
// threshold, exactly, in memory and on all cores. It needs neither Beam nor files.
//
// A pair is reported when its float64 score is above 0 and at least
// Threshold - 1e-9. Rows may have any norm and weights of either sign.
//
// A kernel is only a filter: it bounds scores from above, and proposes the pairs
// that might match, the candidates. One routine then scores those, adding the products in the
// order of the rows' dimensions. So the kernel, the CPU and the number of
// threads change the speed and the order of the pairs, but never which pairs
// come out, nor a bit of their scores.
//
// The functions here never change their rows, and keep no reference to them.
package kernels
