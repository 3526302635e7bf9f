package slurm

import (
	"cmp"
	"os"
	"regexp"
	"strings"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Options are the user's options for sbatch, sorted by what a submission does with them.
type Options struct {
	// name replaces the name of every array.
	name string
	// dependency must hold besides the array's own.
	dependency string
	// throttle is "%N" if at most N tasks of an array may run at once.
	throttle string
	// clusters lists those that may take the jobs, with commas between. It is empty for the default one.
	clusters string
	// others go to sbatch as they are.
	others []string
}

// special is an option of sbatch that a sweep sets itself, or can't work with.
type special struct {
	name string
	// short is its letter, if it has one, and abbreviation the shortest start of its name that sbatch knows it by.
	short, abbreviation string
	// refusal is why it can't be used, if so.
	refusal string
}

const (
	ownLogs    = "a sweep reads its tasks' logs; choose their folder with --slurm-dir"
	needsJobID = "a sweep must be given the id of each job at once"
)

var specials = []special{
	{"job-name", "J", "j", ""},
	{"dependency", "d", "dep", ""},
	{"array", "a", "ar", ""},
	{"clusters", "M", "cluster", ""},
	{"output", "o", "ou", ownLogs},
	{"error", "e", "er", ownLogs},
	{"quiet", "Q", "qu", needsJobID},
	{"wait", "W", "wait", needsJobID},
	{"test-only", "", "te", "it submits nothing; see --dry-run"},
	{"help", "h", "he", needsJobID},
	{"usage", "", "usa", needsJobID},
	{"version", "V", "vers", needsJobID},
	{"wrap", "", "wr", "a sweep's tasks run its own command"},
}

// findSpecial returns the special option that a word names, with the value that the word holds, or nil.
func findSpecial(word string) (found *special, value string) {
	long, isLong := strings.CutPrefix(word, "--")
	name, value, _ := strings.Cut(long, "=")
	for i, s := range specials {
		if isLong && strings.HasPrefix(s.name, name) && strings.HasPrefix(name, s.abbreviation) {
			return &specials[i], value
		}
		if !isLong && s.short != "" && strings.HasPrefix(word, "-"+s.short) {
			return &specials[i], word[2:]
		}
	}
	return nil, ""
}

var throttlePattern = regexp.MustCompile(`^%[1-9]\d*$`)

// ParseOptions reads sbatch's options, and refuses those that a sweep can't honour.
func ParseOptions(words []string) (Options, error) {
	o := Options{clusters: cmp.Or(os.Getenv("SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS"))}
	for i := 0; i < len(words); i++ {
		s, value := findSpecial(words[i])
		if s == nil {
			o.others = append(o.others, words[i])
			continue
		}
		if s.refusal != "" {
			return o, usage.Errorf("leave out sbatch's option --%s: %s", s.name, s.refusal)
		}
		if value == "" && i+1 < len(words) && !strings.HasPrefix(words[i+1], "-") {
			i++
			value = words[i]
		}
		switch {
		case value == "":
			return o, usage.Errorf("sbatch's option --%s needs a value; write --sbatch %[1]s=VALUE", s.name)
		case s.name == "job-name":
			o.name = value
		case s.name == "dependency":
			o.dependency = value
		case s.name == "clusters":
			o.clusters = value
		case throttlePattern.MatchString(value):
			o.throttle = value
		default:
			return o, usage.Errorf("a sweep numbers the tasks of its arrays itself; to run at most 2 of an array at once, write --sbatch array=%%2")
		}
	}
	return o, nil
}
