package job

import (
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
)

var (
	//go:embed help.txt
	helpText string
	//go:embed help_all.txt
	helpAllText string
)

// calledRequired matches how Beam marks a flag that some runner needs. A job that lacks one says so itself.
var calledRequired = regexp.MustCompile(` \(required[^)]*\)`)

// Parse reads the command line, and sets the flags of Beam and glog too. After
// it has written help or the version to stdout, it returns flag.ErrHelp.
func Parse(args []string, stdout io.Writer) (*Options, error) {
	o := &Options{}
	if err := o.parse(args); err != nil {
		return nil, fault.Usage(err)
	}
	switch {
	case o.helpAll:
		fmt.Fprint(stdout, helpText, helpAllText)
		flag.VisitAll(func(f *flag.Flag) { f.Usage = calledRequired.ReplaceAllString(f.Usage, "") })
		flag.CommandLine.SetOutput(stdout)
		flag.PrintDefaults()
	case o.help:
		fmt.Fprint(stdout, helpText)
	case o.version:
		fmt.Fprintln(stdout, version())
	case len(args) == 0:
		return nil, fault.Usage(errors.New("there is no input; try `allpairs FILE --threshold=0.8`, or --help"))
	default:
		return o, flag.CommandLine.Parse(nil) // glog wants to know that the flags are set.
	}
	return nil, flag.ErrHelp
}

// parse differs from package flag in that inputs may stand anywhere, hyphens
// count as underscores, and an error is one line.
func (o *Options) parse(args []string) error {
	own := o.flags()
	o.given = map[string]string{}
	for ; len(args) > 0; args = args[1:] {
		arg := args[0]
		if arg == "--" {
			o.source.Inputs = append(o.source.Inputs, args[1:]...)
			break
		}
		if arg == "-" || !strings.HasPrefix(arg, "-") {
			o.source.Inputs = append(o.source.Inputs, arg)
			continue
		}
		name, value, given := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		name = strings.ReplaceAll(name, "-", "_")
		set := own
		if own.Lookup(name) == nil {
			set = flag.CommandLine
		}
		f := set.Lookup(name)
		if f == nil {
			return unknownFlag(own, name)
		}
		b, ok := f.Value.(interface{ IsBoolFlag() bool })
		switch boolean := ok && b.IsBoolFlag(); {
		case !given && boolean:
			value = "true"
		case !given && len(args) > 1 && !strings.HasPrefix(args[1], "--"):
			args = args[1:]
			value = args[0]
			o.spaced = append(o.spaced, newSpacedFlag(name, args))
		case !given || value == "" && set == own:
			return fmt.Errorf("--%s needs a value; see --help", name)
		}
		if err := set.Set(name, value); err != nil {
			if ok && b.IsBoolFlag() {
				err = errors.New("use true or false, or the flag alone")
			}
			return fmt.Errorf("--%s cannot be %s; %w", name, words.Quote(value), err)
		}
		o.given[name] = value
	}
	return o.applyPreset(own)
}

// unknownFlag suggests the flag that shares most pairs of letters with the name.
func unknownFlag(own *flag.FlagSet, name string) error {
	advice, best := "see --help", 0.45
	consider := func(f *flag.Flag) {
		shared, padded := 0.0, " "+name+" "
		for i := range len(padded) - 1 {
			if strings.Contains(" "+f.Name+" ", padded[i:i+2]) {
				shared++
			}
		}
		if dice := 2 * shared / float64(len(name)+len(f.Name)+2); dice > best {
			advice, best = "did you mean --"+f.Name+"?", dice
		}
	}
	own.VisitAll(consider)
	consider(flag.Lookup("runner"))
	return fmt.Errorf("there is no flag %s; %s", words.Quote("--"+name), advice)
}
