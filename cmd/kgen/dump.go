package main

import "github.com/spf13/cobra"

func newDumpCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "dump SOURCE",
		Short: "Print a firmware's dictionary as JSON",
		Long:  "Print the dictionary's JSON, byte for byte as the firmware holds it.\n\n" + sourceHelp,
		Example: `  kgen dump firmware.bin > klipper.dict
  kgen dump /dev/ttyACM0 | jq .config
  kgen dump 'bundle.bin#2'     the second of several dictionaries in an image`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dict, err := sources(cmd).Load(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			noteStandIns(cmd, args[0])
			_, err = cmd.OutOrStdout().Write(dict.JSON)
			return err
		},
	}
}
