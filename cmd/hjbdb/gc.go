package main

import (
	"fmt"
	"io"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/storage"
)

func gcCommand(s *session) *cli.Command {
	var options storage.GCOptions
	return &cli.Command{
		Name:  "gc",
		Usage: "drop unfinished writes and shrink the file",
		Description: describe(`Copies the results to a new file in the same folder, which then replaces the store.
It is safe while other commands run, and needs free room for the copy.`,
			"gc", "gc --checkpoints"),
		Flags: s.flags(toggle("checkpoints", "also drop the checkpoints from which interrupted solves resume", &options.Checkpoints)),
		Action: func(c *cli.Context) error {
			done, err := s.store().GC(c.Context, options)
			if err != nil {
				return err
			}
			return s.print(gcReport{
				Before: done.Before, After: done.After, Unfinished: done.Unfinished, Live: done.Live,
				Checkpoints: done.Checkpoints, CheckpointBytes: done.CheckpointSize, CheckpointsDropped: options.Checkpoints,
			})
		},
	}
}

type gcReport struct {
	Before             int64 `json:"bytes_before"`
	After              int64 `json:"bytes_after"`
	Unfinished         int64 `json:"unfinished_bytes"`
	Live               int64 `json:"live_bytes"`
	Checkpoints        int   `json:"checkpoints"`
	CheckpointBytes    int64 `json:"checkpoint_bytes"`
	CheckpointsDropped bool  `json:"checkpoints_dropped"`
}

func (r gcReport) table(w io.Writer) {
	fmt.Fprintf(w, "before\t%s\nafter\t%s\n", diskSize(r.Before), diskSize(r.After))
	if r.Unfinished > 0 {
		fmt.Fprintf(w, "unfinished writes\t%s, dropped\n", diskSize(r.Unfinished))
	}
	if r.Live > 0 {
		fmt.Fprintf(w, "writes in progress\t%s, kept\n", diskSize(r.Live))
	}
	if r.Checkpoints > 0 {
		fate := "kept (--checkpoints drops them)"
		if r.CheckpointsDropped {
			fate = "dropped"
		}
		fmt.Fprintf(w, "checkpoints\t%d of %s in all, %s\n", r.Checkpoints, diskSize(r.CheckpointBytes), fate)
	}
}
