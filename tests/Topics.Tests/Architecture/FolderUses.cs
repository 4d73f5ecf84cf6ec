using System.Text.RegularExpressions;

namespace Topics.Tests.Architecture;

/// <summary>A file in one folder names something that another folder of its project declares.</summary>
internal sealed record FolderUse(string From, string To, string File, string Name)
{
    public override string ToString() => $"{From} uses {To}: {File} names {Name}";
}

/// <summary>
/// Reads from a project's source which of its folders use which. Assemblies would not do, because they keep no trace of
/// a constant's origin, or of the folder of a type whose namespace does not follow it.
/// </summary>
internal static partial class FolderUses
{
    /// <summary>Stands for the files directly in a project's folder.</summary>
    public const string Root = "(root)";

    public static List<FolderUse> Read(string projectFolder)
    {
        var paths = Directory.GetFiles(projectFolder, "*.cs", SearchOption.AllDirectories);
        var files = paths.Order().Select(path => SourceFile.Read(projectFolder, path)).ToList();
        List<FolderUse> uses = [];
        foreach (var user in files)
        {
            foreach (var used in files.Where(file => file.Folder != user.Folder))
            {
                var name = NamesFor(used, user).FirstOrDefault(user.Names.Contains);
                if (name is not null)
                {
                    uses.Add(new FolderUse(user.Folder, used.Folder, user.Path, name));
                }
            }
        }

        return [.. uses.Distinct()];
    }

    // The ways in which one file can refer to what another declares.
    private static IEnumerable<string> NamesFor(SourceFile used, SourceFile user)
    {
        var hasFolderNamespace = used.Namespace.EndsWith("." + used.Folder, StringComparison.Ordinal);
        if (hasFolderNamespace)
        {
            yield return used.Namespace;
        }

        // A file needs no using directive for its own namespace or for those around it.
        var isInScope = (user.Namespace + ".").StartsWith(used.Namespace + ".", StringComparison.Ordinal);
        var isImported = !hasFolderNamespace && user.Names.Contains(used.Namespace);
        foreach (var declared in used.Declared)
        {
            yield return isInScope || isImported ? declared : $"{used.Folder}.{declared}";
        }
    }

    // Strings are matched too, so that the slashes of a URL do not start a comment.
    [GeneratedRegex("""(?<string>"(\\.|[^"\\\n])*")|//.*""")]
    private static partial Regex StringOrComment();

    [GeneratedRegex(@"^namespace (?<name>[\w.]+);", RegexOptions.Multiline)]
    private static partial Regex NamespaceDeclaration();

    // Only a type that is not nested starts in the first column.
    [GeneratedRegex(
        @"^(\w+ )*(class|struct|record|interface|enum|delegate \S+) (?<name>[A-Z]\w*)",
        RegexOptions.Multiline
    )]
    private static partial Regex TypeDeclaration();

    [GeneratedRegex(@"(?<name>\w+)(<[\w, ]+>)?\(\s*this \w")]
    private static partial Regex ExtensionDeclaration();

    [GeneratedRegex(@"\w+(\.\w+)*")]
    private static partial Regex DottedName();

    /// <summary><c>Names</c> has every run of parts of each dotted name: for A.B these are A, B and A.B.</summary>
    private sealed record SourceFile(
        string Path,
        string Folder,
        string Namespace,
        string[] Declared,
        HashSet<string> Names
    )
    {
        public static SourceFile Read(string projectFolder, string fullPath)
        {
            var path = System.IO.Path.GetRelativePath(projectFolder, fullPath).Replace('\\', '/');
            var folder = path.Contains('/') ? path.Split('/')[0] : Root;
            var code = StringOrComment().Replace(File.ReadAllText(fullPath), "${string}");
            var space = NamespaceDeclaration().Match(code).Groups["name"].Value;
            var declarations = TypeDeclaration().Matches(code).Concat(ExtensionDeclaration().Matches(code));
            string[] declared = [.. declarations.Select(match => match.Groups["name"].Value)];
            var names = DottedName().Matches(code).SelectMany(match => Runs(match.Value.Split('.'))).ToHashSet();
            return new SourceFile(path, folder, space, declared, names);
        }

        private static IEnumerable<string> Runs(string[] parts)
        {
            for (var start = 0; start < parts.Length; start++)
            {
                for (var end = start + 1; end <= parts.Length; end++)
                {
                    yield return string.Join('.', parts[start..end]);
                }
            }
        }
    }
}
