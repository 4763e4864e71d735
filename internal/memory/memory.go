// Package memory finds out how much memory a worker may use.
package memory

import (
	"os"
	"path"
	"strconv"
	"strings"

	machine "github.com/pbnjay/memory"
)

// Budget returns chosen unless it is 0, and otherwise four fifths of the memory
// of this machine or of its container.
func Budget(chosen int64) int64 {
	if chosen > 0 {
		return chosen
	}
	total := int64(machine.TotalMemory())
	if total == 0 {
		total = 4 << 30
	}
	limits := []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}
	groups, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		group, unified := strings.CutPrefix(strings.TrimSpace(line), "0::")
		for ; unified && len(group) > 1; group = path.Dir(group) {
			limits = append(limits, path.Join("/sys/fs/cgroup", group, "memory.max"))
		}
	}
	for _, file := range limits {
		text, _ := os.ReadFile(file)
		if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
			total = min(total, limit)
		}
	}
	return total / 5 * 4
}
