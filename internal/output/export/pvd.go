package export

import (
	"errors"
	"fmt"
	"html"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/usage"
)

var frameName = regexp.MustCompile(`^\d+\.vti$`)

// PVD writes ParaView's list of a time series to w, which is to become the file at path.
// For NAME.pvd, the images go to a folder NAME_frames beside it, one for each level.
// That folder appears whole, in place of one that holds an earlier series and nothing else.
func PVD(w io.Writer, path string, m *Movie) error {
	folder := strings.TrimSuffix(path, filepath.Ext(path)) + "_frames"
	if err := checkFrameFolder(folder); err != nil {
		return err
	}
	draft, remove := atomicfile.Draft(folder)
	defer remove()
	if err := os.Mkdir(draft, 0o777); err != nil {
		return err
	}
	var list strings.Builder
	fmt.Fprintln(&list, `<?xml version="1.0"?>`)
	fmt.Fprintln(&list, `<VTKFile type="Collection" version="0.1" byte_order="LittleEndian">`)
	fmt.Fprintln(&list, `<Collection>`)
	err := m.Frames(func(level int, state []float64) error {
		name := m.number(level) + ".vti"
		file := html.EscapeString(filepath.Base(folder) + "/" + name)
		fmt.Fprintf(&list, "<DataSet timestep=\"%s\" part=\"0\" file=\"%s\"/>\n", decimal(nil, m.Times[level]), file)
		return m.writeFrame(filepath.Join(draft, name), level, state)
	})
	if err != nil {
		return err
	}
	fmt.Fprintln(&list, "</Collection>\n</VTKFile>")
	if _, err := io.WriteString(w, list.String()); err != nil {
		return err
	}
	if err := checkFrameFolder(folder); err != nil {
		return err
	}
	if err := os.RemoveAll(folder); err != nil {
		return err
	}
	return os.Rename(draft, folder)
}

// checkFrameFolder refuses a folder that holds anything but frames.
func checkFrameFolder(folder string) error {
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return usage.Errorf("the frames can't go to a folder %s (%w); name another file", folder, errors.Unwrap(err))
	}
	for _, entry := range entries {
		if !entry.Type().IsRegular() || !frameName.MatchString(entry.Name()) {
			return usage.Errorf("the frames would replace the folder %s, which holds %q; move that, or name another file", folder, entry.Name())
		}
	}
	return nil
}

// writeFrame writes the image of one level. VTK takes its time from the array TimeValue.
func (m *Movie) writeFrame(path string, level int, state []float64) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	err = m.writeImage(file, "TimeValue", m.Times[level:][:1], "", func(out io.Writer) error {
		return m.writeArrays(out, "", state)
	})
	return errors.Join(err, file.Close())
}
