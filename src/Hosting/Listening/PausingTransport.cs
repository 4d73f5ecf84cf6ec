using System.IO.Pipelines;
using System.Net;
using System.Runtime.InteropServices;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.Options;

namespace Topics.Hosting.Listening;

/// <summary>
/// Kestrel's sockets, except that accepting pauses near the limit on open files. Further connections wait in the
/// kernel's queue. Kestrel itself would use up the last descriptor, and then retry without a pause or a word.
/// Each connection that it accepts also gets a <see cref="DirectWriter"/>.
/// </summary>
internal sealed partial class PausingTransport(
    IOptions<SocketTransportOptions> options,
    ILoggerFactory loggers,
    TimeProvider time
) : IConnectionListenerFactory, IConnectionListenerFactorySelector
{
    private readonly SocketTransportFactory _sockets = new(options, loggers);

    public bool CanBind(EndPoint endpoint) => _sockets.CanBind(endpoint);

    public async ValueTask<IConnectionListener> BindAsync(
        EndPoint endpoint,
        CancellationToken cancellationToken = default
    )
    {
        var listener = await _sockets.BindAsync(endpoint, cancellationToken);
        return new Listener(listener, time, loggers.CreateLogger<PausingTransport>());
    }

    [LoggerMessage(
        LogLevel.Warning,
        "New connections must wait, because nearly all of this process's {Limit} open files are in use. "
            + "Raise that limit, or add a gateway."
    )]
    private static partial void LogPausing(ILogger logger, long limit);

    private sealed class DirectPipe(IDuplexPipe pipe, SafeHandle socket) : IDuplexPipe
    {
        public PipeReader Input { get; } = pipe.Input;

        public PipeWriter Output { get; } = new DirectWriter(pipe.Output, socket);
    }

    /// <summary>Kestrel accepts in one loop, and unbinds from another thread.</summary>
    private sealed class Listener(IConnectionListener sockets, TimeProvider time, ILogger logger) : IConnectionListener
    {
        private static readonly TimeSpan Pause = TimeSpan.FromMilliseconds(10);
        private static readonly TimeSpan BetweenWarnings = TimeSpan.FromMinutes(1);

        private bool _isNearLimit;
        private long? _warnedAt;
        private volatile bool _isUnbound;

        public EndPoint EndPoint => sockets.EndPoint;

        public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default)
        {
            while (_isNearLimit && !_isUnbound && !OpenFiles.HasRoomForConnection())
            {
                Warn();
                await Task.Delay(Pause, time, cancellationToken);
            }

            var connection = await sockets.AcceptAsync(cancellationToken);
            var socket = connection?.Features.Get<IConnectionSocketFeature>()?.Socket;
            _isNearLimit = socket is not null && !OpenFiles.MayHoldStream(socket.SafeHandle);
            if (socket is not null && OperatingSystem.IsLinux())
            {
                connection!.Transport = new DirectPipe(connection.Transport, socket.SafeHandle);
            }

            return connection;
        }

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default)
        {
            _isUnbound = true;
            return sockets.UnbindAsync(cancellationToken);
        }

        public ValueTask DisposeAsync() => sockets.DisposeAsync();

        private void Warn()
        {
            if (_warnedAt is null || time.GetElapsedTime(_warnedAt.Value) >= BetweenWarnings)
            {
                _warnedAt = time.GetTimestamp();
                LogPausing(logger, OpenFiles.Limit);
            }
        }
    }
}
