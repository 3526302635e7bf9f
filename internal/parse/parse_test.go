package parse

import "testing"

func TestByteSize(t *testing.T) {
	// 0 stands for an error.
	for text, want := range map[string]int64{
		"4096": 4096, "500MB": 500_000_000, "1.5 GiB": 3 << 29, "8g": 8 << 30, "2e9": 2_000_000_000,
		"": 0, "GB": 0, "-1GB": 0, "0": 0, "NaN": 0, "1BB": 0, "1e30": 0, "3 apples": 0,
	} {
		if got, err := ByteSize(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("ByteSize(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestWholeNumbersAreDecimal(t *testing.T) {
	if n, err := AtLeast(1)("010"); n != 10 || err != nil {
		t.Errorf("010 is %d, %v", n, err)
	}
}
