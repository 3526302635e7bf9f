// Package shell writes commands as a POSIX shell reads them. It imports nothing of hjbdb.
package shell

import "strings"

const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_+=.,:/"

// Command returns the line that runs hjbdb with these arguments, or "" if there are none.
func Command(arguments ...string) string {
	if len(arguments) == 0 {
		return ""
	}
	words := []string{"hjbdb"}
	for _, word := range arguments {
		if word == "" || word[0] == '=' || strings.Trim(word, plain) != "" {
			word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}
