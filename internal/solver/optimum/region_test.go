package optimum

import (
	"strings"
	"testing"
)

func TestALawThatIsCheapByAGrossViolationIsNotReached(t *testing.T) {
	r := &region{sampler: &sampler{job: &job{Options: Options{Region: Region{Accuracy: 0.005}}}}}
	for breach, want := range map[float64]struct{ noted, missed bool }{0.5: {}, 2: {noted: true}, 9: {noted: true, missed: true}} {
		check := r.summarise([]trial{{violation: 0.25, breach: breach}, {}})
		noted := strings.Contains(strings.Join(check.Notes, ""), "by up to 0.25")
		if noted != want.noted || (check.Shortfall != "") != want.missed {
			t.Errorf("at %g times the allowed violation: %+v", breach, check)
		}
	}
}
