package gen

import (
	"go/token"
	"maps"
	"slices"
	"strings"

	"github.com/kgen-project/kgen/gen/internal/surface"
)

// A Change is an exported name that a new SDK no longer has as it was.
type Change struct {
	Name   string // such as "PinPA5", "QueueStep.Add" or "Client.SendReset"
	Before string // its type, with any scale and unit, or a message's kind and format; for people to read
	After  string // its new type; empty if it was removed
}

// Changes lists, by name, what could break a program that moves from one SDK to
// another. That includes a field whose scale or unit has changed, though the program
// still compiles. The fields and methods of a removed type are not listed. A file that
// is not valid Go declares nothing.
func Changes(before, after Files) []Change {
	old, current := surface.Read(before), surface.Read(after)
	var changes []Change
	for _, name := range slices.Sorted(maps.Keys(old)) {
		owner, member, isMember := strings.Cut(name, ".")
		if !token.IsExported(owner) || isMember && (!token.IsExported(member) || current[owner].Type == "") {
			continue
		}
		if !current[name].Keeps(old[name]) {
			changes = append(changes, Change{name, old[name].String(), current[name].String()})
		}
	}
	return changes
}
