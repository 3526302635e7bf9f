package slurm

import (
	"os"
	"strconv"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Allowance returns the cores and the bytes of memory that Slurm gave to the job that
// this process runs in, or 0 for what it doesn't say. Clusters without cgroups don't
// enforce them, so the process can't learn them from the system.
func Allowance() (cores int, memory int64) {
	cgroup, _ := memlimit.FromCgroup() // 0 if there is no limit
	return allowance(int64(cgroup))
}

func allowance(cgroup int64) (cores int, memory int64) {
	number := func(name string) int64 {
		n, _ := strconv.ParseInt(os.Getenv(name), 10, 64) // 0 if it is not set
		return n
	}
	cpus := number("SLURM_CPUS_ON_NODE")
	// A job has one of the two variables of its own, and may inherit the other. The least limit is safe.
	for _, limit := range []int64{number("SLURM_MEM_PER_NODE") << 20, cpus * number("SLURM_MEM_PER_CPU") << 20} {
		if limit > 0 && (memory == 0 || limit < memory) {
			memory = limit
		}
	}
	if cgroup > 0 {
		memory = min(memory, cgroup)
	}
	return int(cpus), memory
}
