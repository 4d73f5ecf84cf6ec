namespace Topics.Tests.Architecture;

/// <summary>The rules within each project. Between projects, the compiler enforces the project references.</summary>
public sealed class FolderRulesTests
{
    // Each line names a folder and the folders that it may use. A folder comes after all those that it uses, so each
    // table is also an order in which to read the project. "(root)" is the files that are in no folder.
    private static readonly Dictionary<string, string> Rules = new()
    {
        ["Text"] = """
            (root):
            """,
        ["Grains"] = """
            Calls:
            Names:
            Events:
            Telemetry:
            Log:            Events Names
            Cluster:        Log
            Contracts:      Events Log Names
            Tables:         Calls Log
            Revocations:    Log Tables
            Presence:       Contracts Events Log Tables
            Streaming:      Calls Contracts Events Log
            TotalSize:      Contracts Events Log
            Topic:          Calls Cluster Contracts Events Log Names Telemetry TotalSize
            Parking:        Contracts Events Log Topic
            Patterns:       Contracts Events Log Names Topic
            """,
        ["Hosting"] = """
            Lifetime:
            Refusals:
            Settings:       Lifetime
            Listening:      Lifetime Settings
            Redis:          Lifetime Settings
            Clustering:     Lifetime Listening Redis Settings
            Origins:        Refusals Settings
            Tokens:         Refusals Settings
            Access:         Origins Refusals Settings Tokens
            Observability:  Access Clustering Lifetime Refusals
            Startup:        Access Clustering Lifetime Listening Observability Settings
            """,
        ["Silo"] = """
            Stores:
            Sqlite:         Stores
            Redis:          Stores
            Membership:     Redis Stores
            (root):         Membership Redis Sqlite Stores
            """,
        ["Gateway"] = """
            Cluster:
            Refusals:
            Telemetry:
            Users:          Cluster Refusals Telemetry
            Access:         Cluster Users
            OpenApi:        Access Telemetry
            Requests:       Access Refusals
            Framing:        Requests
            Feeds:          Cluster Framing Refusals
            Patterns:       Cluster Feeds Framing
            Reading:        Access Cluster Feeds Framing OpenApi Patterns Refusals Requests Telemetry Users
            Presence:       Access Cluster Feeds Framing OpenApi Requests Telemetry
            Subscribing:    Access Feeds Framing OpenApi Presence Reading Refusals Requests Telemetry
            History:        Access Feeds Framing OpenApi Reading Refusals Requests Telemetry Users
            Publishing:     Access Cluster Framing OpenApi Refusals Requests Telemetry Users
            Administration: Cluster Framing OpenApi Refusals Requests
            Overview:       OpenApi Reading Requests Telemetry
            WebConsole:     OpenApi
            (root):         Access Administration Cluster History OpenApi Overview Presence Publishing Reading
                            Subscribing Telemetry Users WebConsole
            """,
        ["AspNetCore"] = """
            Requests:
            Access:         Requests
            Nodes:          Access
            Routing:        Nodes Requests
            Publishing:     Nodes
            (root):         Access Nodes Publishing Routing
            """,
        ["Client"] = """
            Results:
            Http:           Results
            Administration: Http Results
            History:        Http Results
            Json:           Results
            Presence:       Http Results
            Publishing:     Http Results
            Subscribing:    Http Presence Results
            Uploading:      Http Publishing Results
            (root):         Administration History Http Json Presence Publishing Results Subscribing Uploading
            """,
        ["Bench"] = """
            Checking:
            Wire:           Checking
            Load:           Checking Wire
            Reporting:      Checking Load
            (root):         Checking Load Reporting Wire
            """,
        ["Cli"] = """
            Shell:
            Serve:
            Administer:     Shell
            Backup:         Shell
            Presence:       Shell Subscribe
            Publish:        Shell
            Subscribe:      Shell
            Token:          Shell
            (root):         Administer Backup Presence Publish Serve Shell Subscribe Token
            """,
    };

    public static TheoryData<string> Projects =>
        [
            .. Directory
                .GetDirectories(Source)
                .Where(path => Directory.EnumerateFiles(path, "*.csproj").Any())
                .Select(path => Path.GetFileName(path)),
        ];

    private static string Source => Path.Combine(Machine.Checkout, "src");

    [Theory, MemberData(nameof(Projects))]
    public void A_folder_uses_only_the_folders_listed_for_it(string project)
    {
        var allowed = Parse(Assert.Contains(project, Rules));
        var unlisted = FolderUses
            .Read(Path.Combine(Source, project))
            .Where(use => !allowed.Contains((use.From, use.To)))
            .ToList();
        Assert.True(unlisted.Count == 0, "The rules do not list these uses:\n" + string.Join('\n', unlisted));
    }

    [Theory, MemberData(nameof(Projects))]
    public void No_folders_use_each_other_in_a_circle(string project)
    {
        var uses = FolderUses.Read(Path.Combine(Source, project)).Select(use => (use.From, use.To));
        var circle = FindCircle(uses.Concat(Parse(Assert.Contains(project, Rules))));
        Assert.True(circle is null, $"These folders form a circle: {circle}");
    }

    [Fact]
    public void A_circle_is_found_however_its_uses_are_written()
    {
        using var project = new TempFolder();
        void Write(string folder, string code)
        {
            Directory.CreateDirectory(project.File(folder));
            File.WriteAllText(Path.Combine(project.File(folder), "Code.cs"), code);
        }

        string? Circle() => FindCircle(FolderUses.Read(project.Path).Select(use => (use.From, use.To)));

        // A using directive, a qualified name, and then a bare name in a namespace that two folders share.
        Write("A", "using P.B;\nnamespace P;\nclass One : Two;");
        Write("B", "namespace P.B;\nclass Two : C.Three;");
        Write("C", "namespace P.C;\nclass Three : P.Four;");
        Write("D", "namespace P;\nclass Four; // A comment may name One.");
        Assert.Null(Circle());

        Write("D", "namespace P;\nclass Four(One one);");
        Assert.Equal("A > B > C > D > A", Circle());
    }

    private static HashSet<(string From, string To)> Parse(string table)
    {
        HashSet<(string From, string To)> allowed = [];
        var folder = "";
        foreach (var word in table.Split([' ', '\r', '\n'], StringSplitOptions.RemoveEmptyEntries))
        {
            if (word.EndsWith(':'))
            {
                folder = word.TrimEnd(':');
            }
            else
            {
                allowed.Add((folder, word));
            }
        }

        return allowed;
    }

    private static string? FindCircle(IEnumerable<(string From, string To)> uses)
    {
        var usedBy = uses.Distinct().ToLookup(use => use.From, use => use.To);

        string? Follow(string[] path)
        {
            var folder = path[^1];
            var firstVisit = Array.IndexOf(path, folder);
            if (firstVisit < path.Length - 1)
            {
                return string.Join(" > ", path[firstVisit..]);
            }

            return usedBy[folder].Select(next => Follow([.. path, next])).FirstOrDefault(circle => circle is not null);
        }

        return usedBy.Select(group => Follow([group.Key])).FirstOrDefault(circle => circle is not null);
    }
}
