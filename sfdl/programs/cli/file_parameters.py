"""Print, as JSON, which parameters of each program name files. `sfdl.flows` runs this module."""

import json

from sfdl.programs.cli.launcher import all_programs
from sfdl.programs.cli.values import Many

if __name__ == "__main__":
    roles = {
        name: {
            key: (parameter.file_role, isinstance(parameter.type, Many))
            for parameter in program.parameters.values()
            for key in (parameter.key, *parameter.aliases)
        }
        for name, program in all_programs().items()
    }
    print(json.dumps(roles))
