package text

// A stopList has the words to leave out, cleaned. One may be several tokens that no space
// divides, as "don't" and most Chinese words are.
type stopList struct {
	words   map[string]bool
	longest uint32 // in bytes
}

func (s *stopList) add(word []byte) {
	if s.words == nil {
		s.words = map[string]bool{}
	}
	s.words[string(word)], s.longest = true, max(s.longest, uint32(len(word)))
}

// drop removes the stop words from a window's tokens and from its text. Of two that start together, it takes the longer.
func (s *stopList) drop(w *window) {
	if s.longest == 0 {
		return
	}
	kept := 0
	for i := 0; i < len(w.starts); i++ {
		start, last := w.starts[i], -1
		for j := i; j < len(w.starts) && w.ends[j]-start <= s.longest && (j == i || w.starts[j] == w.ends[j-1]); j++ {
			if s.words[string(w.text[start:w.ends[j]])] {
				last = j
			}
		}
		if last < 0 {
			w.starts[kept], w.ends[kept], kept = start, w.ends[i], kept+1
			continue
		}
		filler := byte(' ')
		if end := w.ends[last]; w.shadow[end-1] == tail { // It would put a space into a text that has none.
			filler = gone
		}
		for at := start; at < w.ends[last]; at++ {
			w.text[at] = filler
		}
		i = last
	}
	w.starts, w.ends = w.starts[:kept], w.ends[:kept]
}
