package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
	"github.com/kgen-project/kgen/gen/compat"
)

// noteStandIns warns the reader of a dictionary's numbers if its SOURCE is the catalog.
func noteStandIns(cmd *cobra.Command, name string) {
	if source.IsCatalog(name) {
		cmd.PrintErrf("%s: %s has the messages of all boards together; its ids and its constants' values are stand-ins\n",
			cmd.CommandPath(), source.Label(name))
	}
}

// formatsOnly returns the findings that hold where one side is the catalog, which knows the formats
// of each release, but not its pins, buses, constants or ids.
func formatsOnly(cmd *cobra.Command, findings []compat.Finding) []compat.Finding {
	cmd.PrintErrf("%s: only the formats of messages are compared with the catalog, and no pin, other name or constant\n", cmd.CommandPath())
	return slices.DeleteFunc(findings, func(f compat.Finding) bool {
		return f.Kind == compat.KindEnumeration || f.Kind == compat.KindConstant || f.Kind == compat.KindDictionary ||
			f.Rule == compat.ParamEnumAdded || f.Rule == compat.ParamEnumRemoved
	})
}
