package runners

import (
	"cmp"
	"debug/elf"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
)

// armMachineType matches Compute Engine's machine types that have Arm processors. The names of their families end
// in "a", as t2a, c4a and n4a do, except for a4x.
var armMachineType = regexp.MustCompile(`\A([a-z]\d+a|a4x)-`)

// workerArchitecture returns the GOARCH of the containers in which workers run.
func (r *Runner) workerArchitecture() string {
	machineType := cmp.Or(value("worker_machine_type"), value("machine_type"))
	if r.name == dataflow && armMachineType.MatchString(machineType) {
		return "arm64"
	}
	return "amd64"
}

// chooseWorkerBinary makes this program its own worker, so that no source tree is needed.
func (r *Runner) chooseWorkerBinary() error {
	if jobopts.IsLoopback() {
		return nil
	}
	architecture := r.workerArchitecture()
	const build = "CGO_ENABLED=0 GOOS=linux GOARCH=%s go build ./pipelines/allpairs"
	remedy := fmt.Sprintf("build one with `"+build+"` and pass it as --worker_binary", architecture)
	wrongSystem := fmt.Errorf("workers need a binary for linux/%s; %s", architecture, remedy)

	if *jobopts.WorkerBinary != "" {
		// Airflow passes its launcher as the worker. An Arm binary is always accepted, since it may be meant for a
		// family of machines that is newer than this program.
		if architecture == "arm64" && builtFor(*jobopts.WorkerBinary, elf.EM_X86_64) {
			return wrongSystem
		}
		return nil
	}

	environment := strings.ToLower(*jobopts.EnvironmentType)
	container := environment != "process" && environment != "external"
	if container && (runtime.GOOS != "linux" || runtime.GOARCH != architecture) {
		return wrongSystem
	}
	self, err := os.Executable()
	if err != nil {
		return fmt.Errorf("this program cannot find itself (%w); %s", err, remedy)
	}
	*jobopts.WorkerBinary = self
	if container && linkedDynamically(self) {
		r.advice = "warning: this binary needs the C library; if workers cannot start it, " + remedy + "\n"
	}
	return nil
}

// builtFor reports whether a file is an ELF program for a given processor.
func builtFor(path string, machine elf.Machine) bool {
	program, err := elf.Open(path)
	if err != nil {
		return false
	}
	defer program.Close()
	return program.Machine == machine
}

// linkedDynamically reports whether a file is an ELF program that needs a loader.
func linkedDynamically(path string) bool {
	program, err := elf.Open(path)
	if err != nil {
		return false
	}
	defer program.Close()
	return program.Section(".interp") != nil
}
