namespace Topics.Bench;

/// <summary>The run cannot start or go on. The message is one line that names the cure.</summary>
internal sealed class BenchException(string message) : Exception(message);
