namespace Topics.Tests.Examples;

internal static class Python
{
    /// <summary>
    /// Returns an interpreter that has the modules, or skips the test. Debian's modules are seen only by Debian's
    /// Python.
    /// </summary>
    public static async Task<string> RequireAsync(params string[] modules)
    {
        const string HasAll =
            "import importlib.util, sys; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))";
        string? found = null;
        foreach (var python in new[] { Machine.Require("python3", "python3"), "/usr/bin/python3" }.Where(File.Exists))
        {
            using var probe = new ChildProcess([python, "-c", HasAll, .. modules]);
            if (await probe.ExitAsync() == 0)
            {
                found = python;
                break;
            }
        }

        Machine.Require(
            found is not null,
            $"A Python module is missing: install {string.Join(", ", modules.Select(module => "python3-" + module))}."
        );
        return found!;
    }
}
