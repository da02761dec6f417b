package main

import (
	"github.com/spf13/cobra"

	"github.com/kgen-project/kgen/cmd/kgen/internal/describe"
	"github.com/kgen-project/kgen/cmd/kgen/internal/inertjson"
	"github.com/kgen-project/kgen/cmd/kgen/internal/source"
)

func newDescribeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "describe [--format json] [--filter PATTERN] [--config FILE] SOURCE",
		Short: "Show what a firmware is and offers",
		Long: `Show a firmware's version, MCU and clock, its constants, its messages with their
Go names, and its enumerations. Each of Klipper's messages has a sentence on what
it does. With --filter it has all that kgen knows, also of each parameter. With
--config, a vendor's messages have the words of its kgen.yaml.

` + sourceHelp,
		Example: `  kgen describe firmware.bin
  kgen describe --filter stepper sim:
  kgen describe --filter 'config_*,PA5' klipper.dict
  kgen describe --config kgen.yaml --filter acme acme.dict
  kgen describe --format json /dev/ttyACM0 | jq -r .version`,
		Args: cobra.ExactArgs(1),
	}
	format := addChoice(cmd, "format", "how to print the description", "text", "json")
	patterns := cmd.Flags().StringSlice("filter", nil, "show only the names and Go names that contain a `PATTERN`, or match it if it has * ? or [, in any letter case; repeats")
	config := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		filter, err := describe.NewFilter(*patterns)
		if err != nil {
			return usageError{err}
		}
		dict, err := sources(cmd).Load(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		firmware, err := config.firmware(dict)
		if err != nil {
			return err
		}
		description := describe.New(firmware, filter)
		if source.IsCatalog(args[0]) {
			description.MCU, description.ClockFreq = "", 0
		}
		noteStandIns(cmd, args[0])
		if len(*patterns) > 0 && description.Empty() {
			defer cmd.PrintErrf("nothing matches %q\n", *patterns)
		}
		if format.value == "json" {
			return inertjson.Write(cmd.OutOrStdout(), description)
		}
		return description.WriteText(cmd.OutOrStdout())
	}
	return cmd
}
