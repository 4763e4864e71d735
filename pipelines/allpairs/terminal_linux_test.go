package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// onTerminal returns all that a run shows on a terminal.
func (d *desk) onTerminal(args ...string) string {
	screen, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	d.must(err)
	defer screen.Close()
	d.must(unix.IoctlSetPointerInt(int(screen.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(screen.Fd()), unix.TIOCGPTN)
	d.must(err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	d.must(err)
	p := d.command(self(), args...)
	p.Stdout, p.Stderr = terminal, terminal
	d.must(errors.Join(p.Start(), terminal.Close()))
	shown, _ := io.ReadAll(screen) // It ends with an error when the command does.
	_ = p.Wait()
	return string(shown)
}

func TestUsersTextCannotControlATerminal(t *testing.T) {
	t.Parallel()
	const red = "\x1b[31m"
	d := newDesk(t, "a.csv", "id,text\n"+red+",red fox\nb,red fox\n", red+".csv", "id,text\na,b,c\n")
	for _, args := range [][]string{{"a.csv"}, {"a.csv", "--dedup=/dev/stderr"}, {red + ".csv"}, {red + ".csv", "--bad_rows=" + red}, {red + ".csv", red + ".csv", "--bad_rows=b.csv"}} {
		if shown := d.onTerminal(args...); strings.Contains(shown, "\x1b") || !strings.Contains(shown, `\x1b[31m`) {
			t.Errorf("%q showed %q", args, shown)
		}
	}
	d.prints("a.csv", header+red+",b,1.000000\n")
}
