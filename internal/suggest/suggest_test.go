package suggest

import "testing"

func TestInstead(t *testing.T) {
	known := []string{"horizon", "rate", "y", "sigma", "sigma2"}
	for word, want := range map[string]string{
		"horizn": `did you mean "horizon"?`, "raet": `did you mean "rate"?`, "Y": `did you mean "y"?`,
		"sigma22": `did you mean "sigma2"?`, "z": "use one of horizon, rate, sigma, sigma2, y",
	} {
		if got := Instead(word, known); got != want {
			t.Errorf("%s: got %s, want %s", word, got, want)
		}
	}
}
