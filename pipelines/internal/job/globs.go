package job

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
)

// The shell expands a glob before the command sees it. So `--dedup *.jsonl` arrives as
// `--dedup a.jsonl b.jsonl c.jsonl`, which names a.jsonl as the result and the other two as the input.
// This file recognises the command lines that may have come about in that way.

// resultFlags name a file that the job replaces, and sourceFlags one that it reads, but not as its input.
var (
	resultFlags = []string{"output", "groups", "dedup", "stats", "report", "bad_rows", "save_index", "cpu_profile"}
	sourceFlags = []string{"against", "history", "stop_words"}
)

// A spacedFlag is a flag whose value was an argument of its own, as in `--dedup a.jsonl`.
// No glob can give a value that follows an equals sign.
type spacedFlag struct {
	name, value string
	// following has the inputs that stand between the value and the next flag.
	following []string
}

// newSpacedFlag takes the arguments after a flag's name.
func newSpacedFlag(name string, args []string) spacedFlag {
	following := args[1:]
	end := slices.IndexFunc(following, func(arg string) bool { return strings.HasPrefix(arg, "-") })
	if end >= 0 {
		following = following[:end]
	}
	return spacedFlag{name: name, value: args[0], following: following}
}

// resultsFromGlobs returns the result flags whose file may be the first match of a glob, and so an input
// in the user's mind. It fails if one plainly is.
func (o *Options) resultsFromGlobs() ([]spacedFlag, error) {
	var doubtful []spacedFlag
	for _, f := range o.spaced {
		overridden := o.given[f.name] != f.value
		if !slices.Contains(resultFlags, f.name) || overridden || !f.mayBeGlob() {
			continue
		}
		if sameSeries(f.value, f.following[0]) {
			return nil, fault.Usage(fmt.Errorf(
				"--%[1]s would replace %[2]s, the first of a series with %[3]s, as if a glob had followed the flag; "+
					"name the result first, as in --%[1]s=RESULT %[2]s %[3]s, or to replace it, write --%[1]s=%[2]s",
				f.name, f.value, f.following[0]))
		}
		doubtful = append(doubtful, f)
	}
	return doubtful, nil
}

// sourceWarnings tells of each flag such as --against that plainly got only the first match of a glob.
// `--against old.csv new.csv` is a sound command line, so it takes another input or a longer series to be plain.
func (o *Options) sourceWarnings() []string {
	var warnings []string
	for _, f := range o.spaced {
		if !slices.Contains(sourceFlags, f.name) || !f.mayBeGlob() {
			continue
		}
		matches := f.similarFollowers()
		hasOtherInput := len(matches) > 0 && len(matches) < len(o.source.Inputs)
		isSeries := len(matches) > 1 && sameSeries(f.value, matches[0])
		if hasOtherInput || isSeries {
			warnings = append(warnings, fmt.Sprintf(
				"--%[1]s takes only %[2]s, so the input has the %[3]s after it, from %[4]s on; "+
					"to give the flag all the files of a glob, put that in quotes, as in --%[1]s='%[5]s'",
				f.name, f.value, words.Count(len(matches), "file"), matches[0], globFor(f.value, matches)))
		}
	}
	return warnings
}

// mayBeGlob reports whether one glob could have given both the value and the input after it.
func (f spacedFlag) mayBeGlob() bool {
	if len(f.following) == 0 {
		return false
	}
	next := f.following[0]
	info, err := os.Stat(f.value)
	if err != nil || !info.Mode().IsRegular() || f.value == "-" {
		return false
	}
	if _, err := os.Stat(next); err != nil {
		return false
	}
	if filepath.IsAbs(f.value) != filepath.IsAbs(next) || !sortsBefore(f.value, next) {
		return false
	}
	return strings.EqualFold(filepath.Ext(f.value), filepath.Ext(next)) || f.listsAllWithPrefix()
}

// listsAllWithPrefix reports whether the arguments could come from a glob without an extension, such as
// data/* or part*. They must then have every name in the folder that starts as the first two do.
func (f spacedFlag) listsAllWithPrefix() bool {
	folder, first := filepath.Split(f.value)
	nextFolder, second := filepath.Split(f.following[0])
	entries, err := os.ReadDir(filepath.Clean(folder))
	if err != nil || folder != nextFolder {
		return false
	}
	listed := map[string]bool{f.value: true}
	for _, name := range f.following {
		listed[name] = true
	}
	prefix := commonPrefix(first, second)
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, prefix) && !strings.HasPrefix(name, ".") && !listed[folder+name] {
			return false
		}
	}
	return true
}

// similarFollowers returns the inputs right after the value that look like further matches of its glob.
func (f spacedFlag) similarFollowers() []string {
	previous := f.value
	for i, name := range f.following {
		sameKind := filepath.Dir(name) == filepath.Dir(f.value) && filepath.Ext(name) == filepath.Ext(f.value)
		if !sortsBefore(previous, name) || !sameKind && !sameSeries(f.value, name) {
			return f.following[:i]
		}
		previous = name
	}
	return f.following
}

// globFor returns a glob that matches all the names.
func globFor(first string, others []string) string {
	prefix := strings.TrimSuffix(first, filepath.Ext(first))
	for _, name := range others {
		prefix = commonPrefix(prefix, name)
	}
	return strings.ToValidUTF8(prefix, "") + "*" + filepath.Ext(first)
}

func commonPrefix(a, b string) string {
	n := 0
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return a[:n]
}

var digits = regexp.MustCompile(`[0-9]+`)

// sameSeries reports whether two paths differ only in their numbers.
func sameSeries(a, b string) bool {
	return a != b && digits.ReplaceAllString(a, "0") == digits.ReplaceAllString(b, "0")
}

// sortsBefore reports whether some shell would list a before b. The C locale goes by bytes.
// Others ignore case and accents, and some of those punctuation too.
func sortsBefore(a, b string) bool {
	if a <= b {
		return a != b
	}
	isPunctuation := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }
	return sortKey(a, unicode.IsMark) <= sortKey(b, unicode.IsMark) ||
		sortKey(a, isPunctuation) <= sortKey(b, isPunctuation)
}

// sortKey returns a name in lower case, without the characters that a locale ignores.
func sortKey(name string, ignored func(rune) bool) string {
	return strings.Map(func(r rune) rune {
		if ignored(r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(name))
}
