package klipper

import (
	"cmp"
	"strings"

	"github.com/kgen-project/kgen/internal/catalog"
	"github.com/kgen-project/kgen/parse"
	"github.com/kgen-project/kgen/runtime/codec"
)

// A Meaning says how to check and answer a command that has no behaviour. Package sim's explains the fields.
type Meaning struct {
	Creates     string
	Objects     map[string]string
	Response    string
	Late        bool
	InShutdown  bool
	QueuedUntil string
}

// MeaningOf returns the given meaning of a command, or else what the catalog and Klipper's naming habits say.
func MeaningOf(dict *parse.Dictionary, msg *parse.Message, given map[string]Meaning) Meaning {
	if means, ok := given[msg.Name]; ok {
		return means
	}
	facts := catalog.Lookup(catalog.Command, msg.Name, msg)
	means := Meaning{
		Creates: cmp.Or(facts.Creates, catalog.CreatesByHabit(msg.Name, msg)), InShutdown: facts.InShutdown,
		Objects: map[string]string{},
	}
	if facts.MoveQueue {
		means.QueuedUntil = facts.ActsAt
	}
	if q, ok := codec.KnownQuery(dict, msg.Name); ok {
		means.Response, means.Late = q.Response.Name(), q.Late
	}
	for _, p := range msg.Params {
		kind := facts.Param(p.Name).Object
		if habit, ok := strings.CutSuffix(p.Name, "_oid"); ok {
			kind = cmp.Or(kind, habit)
		}
		if kind != "" {
			means.Objects[p.Name] = kind
		}
	}
	return means
}
