package main

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
)

// The tests run the command as users do: the test binary becomes it.
func TestMain(m *testing.M) {
	if os.Getenv("ALLPAIRS_TEST_MAIN") == "" {
		m.Run()
		return
	}
	main()
	os.Exit(0)
}

// A desk is a folder in which the command runs.
type desk struct {
	*testing.T
	dir, temp string
	env       []string
	stdin     string
}

// newDesk returns a folder with the given files: a name, its content, and so on.
func newDesk(t *testing.T, files ...string) *desk {
	d := &desk{T: t, dir: t.TempDir(), temp: t.TempDir()}
	for i := 0; i < len(files); i += 2 {
		d.write(files[i], files[i+1])
	}
	return d
}

func (d *desk) must(err error) {
	if d.Helper(); err != nil {
		d.Fatal(err)
	}
}

func (d *desk) write(name, content string) {
	path := filepath.Join(d.dir, name)
	d.must(os.MkdirAll(filepath.Dir(path), 0o777))
	d.must(os.WriteFile(path, []byte(content), 0o666))
}

func (d *desk) read(name string) string {
	d.Helper()
	content, err := os.ReadFile(filepath.Join(d.dir, name))
	d.must(err)
	return string(content)
}

// list returns the names of all files and hidden folders, temporary ones too.
func (d *desk) list() string {
	var names []string
	for _, dir := range []string{d.dir, d.temp} {
		d.must(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
			name, _ := filepath.Rel(dir, path)
			if err == nil && name != "." && (!entry.IsDir() || dir == d.temp || entry.Name()[0] == '.') {
				names = append(names, filepath.ToSlash(name))
			}
			return err
		}))
	}
	return strings.Join(names, " ")
}

func self() string {
	path, _ := os.Executable()
	return path
}

// A process is a run of the command.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func (d *desk) command(program string, args ...string) *process {
	p := &process{Cmd: exec.Command(program, args...)}
	p.Dir, p.Stdin, p.Stdout, p.Stderr = d.dir, strings.NewReader(d.stdin), &p.stdout, &p.stderr
	p.Env = append(append(os.Environ(), "ALLPAIRS_TEST_MAIN=1", "TMPDIR="+d.temp), d.env...)
	return p
}

// run runs the command, which must succeed. The arguments are separated by spaces.
func (d *desk) run(args string) (stdout, stderr string) {
	d.Helper()
	p := d.command(self(), strings.Fields(args)...)
	if err := p.Run(); err != nil {
		d.Fatalf("allpairs %s: %v\n%s", args, err, &p.stderr)
	}
	return p.stdout.String(), p.stderr.String()
}

// prints checks the standard output of a run.
func (d *desk) prints(args, want string) {
	d.Helper()
	if got, _ := d.run(args); got != want {
		d.Errorf("allpairs %s:\ngot  %q\nwant %q", args, got, want)
	}
}

// says checks a part of the standard error of a run.
func (d *desk) says(args, want string) {
	d.Helper()
	if _, got := d.run(args); !strings.Contains(got, want) {
		d.Errorf("allpairs %s said %q, want %q", args, got, want)
	}
}

// fails checks that a run ends with a status and a short message, and leaves the files as they were.
func (d *desk) fails(status int, args, want string) {
	d.Helper()
	before, p := d.list(), d.command(self(), strings.Fields(args)...)
	_ = p.Run()
	d.failed(p, status, want)
	if after := d.list(); after != before {
		d.Errorf("allpairs %s changed the files from %q to %q", args, before, after)
	}
}

func (d *desk) failed(p *process, status int, want string) {
	d.Helper()
	if message := p.stderr.String(); p.ProcessState.ExitCode() != status || !strings.Contains(message, want) || strings.Count(message, "\n") > 3 || p.stdout.Len() > 0 {
		d.Errorf("%v: got %v, %q and output %q; want status %d and %q", p.Args[1:], p.ProcessState, message, &p.stdout, status, want)
	}
}

func (d *desk) has(name, want string) {
	if d.Helper(); d.read(name) != want {
		d.Errorf("%s:\ngot  %q\nwant %q", name, d.read(name), want)
	}
}

// stats reads s.json.
func (d *desk) stats() (stats map[string]any) {
	d.must(json.Unmarshal([]byte(d.read("s.json")), &stats))
	return stats
}

// stat returns a number that s.json must have.
func (d *desk) stat(key string) float64 {
	d.Helper()
	number, ok := d.stats()[key].(float64)
	if !ok {
		d.Fatalf("the statistics have no number %s: %v", key, d.stats())
	}
	return number
}

// svm writes vectors with all their digits. Their ids are their numbers from 1.
func svm(vectors []plain.Vector) string {
	var out strings.Builder
	for _, v := range vectors {
		out.WriteString("0")
		for _, dim := range v.Dims() {
			fmt.Fprint(&out, " ", dim, ":", v[dim])
		}
		out.WriteString("\n")
	}
	return out.String()
}

// same compares a table of two row numbers and a score with the plain loop's answer.
func (d *desk) same(table string, want []plain.Pair, context any) {
	d.Helper()
	rows, err := csv.NewReader(strings.NewReader(table)).ReadAll()
	d.must(err)
	var got []plain.Pair
	for _, row := range rows[1:] {
		left, badLeft := strconv.Atoi(row[0])
		right, badRight := strconv.Atoi(row[1])
		score, badScore := strconv.ParseFloat(cmp.Or(row[2], "0"), 64)
		d.must(errors.Join(badLeft, badRight, badScore))
		if rows[0][0] == "id" {
			left, right = right, left
		}
		got = append(got, plain.Pair{Left: left - 1, Right: right - 1, Score: score})
	}
	if diff := plain.Diff(got, want, 6e-7); diff != "" {
		d.Fatalf("%v: %s", context, diff)
	}
}

const (
	header   = "left,right,score\n"
	oneCopy  = "id,text\na,red fox\nb,blue whale\nc,Red  Fox\n"
	copyPair = header + "a,c,1.000000\n"
)

func inRepository(path string) string {
	absolute, _ := filepath.Abs("../../" + path)
	return absolute
}
