package slurm

import (
	"cmp"
	"os"
	"strconv"
)

// Allowance returns the cores and the bytes of memory that Slurm gave to the job that
// this process runs in, or 0 for what it doesn't say. Clusters without cgroups don't
// enforce them, so the process can't learn them from the system.
func Allowance() (cores int, memory int64) {
	number := func(name string) int {
		n, _ := strconv.Atoi(os.Getenv(name)) // 0 if it is not set
		return n
	}
	cores = number("SLURM_CPUS_ON_NODE")
	mebibytes := cmp.Or(number("SLURM_MEM_PER_NODE"), cores*number("SLURM_MEM_PER_CPU"))
	return cores, int64(mebibytes) << 20
}
