package slurm

import "testing"

func TestAllowanceReadsMemoryByCoreOrByNode(t *testing.T) {
	t.Setenv("SLURM_CPUS_ON_NODE", "4")
	t.Setenv("SLURM_MEM_PER_CPU", "512")
	for perNode, want := range map[string]int64{"": 2 << 30, "1024": 1 << 30, "64000": 2 << 30} {
		t.Setenv("SLURM_MEM_PER_NODE", perNode)
		if cores, memory := allowance(0); cores != 4 || memory != want {
			t.Errorf("got %d cores and %d bytes, want 4 and %d", cores, memory, want)
		}
	}
	if _, memory := allowance(1 << 20); memory != 1<<20 {
		t.Errorf("got %d bytes in a cgroup of 1 MiB", memory)
	}
}
