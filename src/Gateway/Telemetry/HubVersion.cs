using System.Reflection;

namespace Topics.Gateway.Telemetry;

internal static class HubVersion
{
    /// <summary>Such as 0.2.0.</summary>
    public static readonly string Number = Read();

    private static string Read()
    {
        var versionAndCommit = typeof(HubVersion).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!;
        return versionAndCommit.InformationalVersion.Split('+')[0];
    }
}
