package tables

import "strings"

// A jsonFilter lets one of a scanner's paths be picked only within some objects of a list.
type jsonFilter struct {
	path        int
	list, value string
	// key picks the field that decides, by its path within an object.
	key jsonScanner
	// open says that the scanner is in an object that passes.
	open bool
}

// filteredObject reads an object whose keys may lead to paths. It looks ahead for the keys that filters need, since those may come last.
func (s *jsonScanner) filteredObject(depth int, out *[]byte) error {
	for i := range s.filters {
		if f := &s.filters[i]; strings.EqualFold(f.list, string(s.path)) {
			f.key.start(s.data, s.at)
			f.open = f.key.value(0, nil, true) == nil && string(f.key.values[0].text) == f.value
		}
	}
	err := s.container(depth, out, true)
	for i := range s.filters {
		f := &s.filters[i]
		f.open = f.open && !strings.EqualFold(f.list, string(s.path))
	}
	return err
}

// passes reports whether all filters of a path are open.
func (s *jsonScanner) passes(path int) bool {
	for i := range s.filters {
		if f := &s.filters[i]; f.path == path && !f.open {
			return false
		}
	}
	return true
}
