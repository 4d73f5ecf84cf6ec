using System.Xml.Linq;

namespace Topics.Tests.Architecture;

public sealed class PackageTests
{
    // NuGet takes no dependencies from projects whose assemblies are packed inside another.
    [Fact]
    public void The_package_for_apps_depends_on_all_that_the_hub_does()
    {
        string[] inside = ["Text", "Grains", "Hosting", "Silo", "Gateway"];

        Assert.Equal(inside.SelectMany(DependenciesOf).Distinct().Order(), DependenciesOf("AspNetCore").Order());
    }

    private static IEnumerable<string> DependenciesOf(string project) =>
        XDocument
            .Load(Path.Combine(Machine.Checkout, "src", project, $"Topics.{project}.csproj"))
            .Descendants("PackageReference")
            .Where(package => package.Attribute("PrivateAssets")?.Value != "all")
            .SelectMany(package => package.Attribute("Include")!.Value.Split(';', StringSplitOptions.TrimEntries));
}
